# funetEduPerson 2.3, the attribute schema of the Haka federation.
profile: haka
extends: edugain
omit: [pairwise-id, subject-id]

attributes:
  cn: { reference: "funetEduPerson 2.3: cn" }
  displayName: { reference: "funetEduPerson 2.3: displayName" }
  eduPersonAffiliation: { reference: "funetEduPerson 2.3: eduPersonAffiliation" }
  eduPersonEntitlement: { reference: "funetEduPerson 2.3: eduPersonEntitlement" }
  eduPersonPrincipalName: { reference: "funetEduPerson 2.3: eduPersonPrincipalName" }
  eduPersonScopedAffiliation: { reference: "funetEduPerson 2.3: eduPersonScopedAffiliation" }
  eduPersonTargetedID: { reference: "funetEduPerson 2.3: eduPersonTargetedID", deprecated: false }
  eduPersonUniqueId: { reference: "funetEduPerson 2.3: eduPersonUniqueId" }
  givenName: { reference: "funetEduPerson 2.3: givenName", values: one-advised }
  mail: { reference: "funetEduPerson 2.3: mail" }
  schacHomeOrganization: { reference: "funetEduPerson 2.3: schacHomeOrganization" }
  sn: { reference: "funetEduPerson 2.3: sn" }
