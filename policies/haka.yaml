# yaml-language-server: $schema=../schemas/policy.schema.json
# For a Haka service: what its metadata requests. National identifiers and birth data must also be
# marked as required, and the identifiers come only after multi-factor authentication.
version: 1
rules:
  - id: haka-requested
    release:
      - attribute: "*"
        except: [nationalIdentificationNumber, electronicIdentificationNumber, schacPersonalUniqueID,
                 funetEduPersonIdentityCode, schacDateOfBirth, funetEduPersonDateOfBirth, schacPlaceOfBirth]
        requested: any
  - id: haka-birth-data
    release:
      - attribute: [schacDateOfBirth, schacPlaceOfBirth]
        requested: required
  - id: haka-national-identifiers
    when: { authn_context: "https://refeds.org/profile/mfa" }
    release:
      - attribute: [nationalIdentificationNumber, electronicIdentificationNumber, schacPersonalUniqueID]
        requested: required
