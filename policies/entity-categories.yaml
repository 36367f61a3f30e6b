# yaml-language-server: $schema=../schemas/policy.schema.json
# Each service gets what its entity categories and its subject-id:req entitle it to, and no more.
version: 1
rules:
  - id: research-and-scholarship
    bundle: research-and-scholarship
  - id: code-of-conduct
    bundle: [code-of-conduct-v1, code-of-conduct-v2]
  - id: access-categories
    bundle: [anonymous, pseudonymous, personalized]
  - id: european-student-identifier
    bundle: european-student-identifier
  - id: subject-identifiers
    bundle: subject-id-req
