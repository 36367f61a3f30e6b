<AttributeFilterPolicyGroup xmlns="urn:mace:shibboleth:2.0:afp" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
<PermitValueRule id="scoped" xsi:type="AND"><Rule xsi:type="NOT"><Rule xsi:type="ValueRegex" regex="@.*\p{Alpha}+"/></Rule><Rule xsi:type="ScopeMatchesShibMDScope"/></PermitValueRule>
<AttributeFilterPolicy id="one">
<PolicyRequirementRule xsi:type="OR"><Rule xsi:type="Requester" value="https://sp.example.com/sp"/><Rule xsi:type="IssuerRegex" regex="^https://[a-z]+\.example\.org/.*$"/><Rule xsi:type="InEntityGroup" groupID="urn:example:group"/><Rule xsi:type="EntityAttributeExactMatch" attributeName="http://macedir.org/entity-category" attributeValue="urn:example:category"/></PolicyRequirementRule>
<AttributeRule attributeID="mail" permitAny="true"/>
<AttributeRule attributeID="eduPersonPrincipalName"><PermitValueRuleReference ref="scoped"/></AttributeRule>
<AttributeRule attributeID="eduPersonAffiliation"><PermitValueRule xsi:type="OR"><Rule xsi:type="Value" value="staff" caseSensitive="false"/><Rule xsi:type="Scope" value="example.org"/></PermitValueRule></AttributeRule>
<AttributeRule attributeID="sn"><PermitValueRule xsi:type="AttributeInMetadata" onlyIfRequired="false"/></AttributeRule>
</AttributeFilterPolicy>
<AttributeFilterPolicy id="two">
<PolicyRequirementRule xsi:type="AND"><Rule xsi:type="Value" attributeID="eduPersonAffiliation" value="student"/><Rule xsi:type="RegistrationAuthority" registrars="urn:a urn:b"/><Rule xsi:type="NumberOfAttributeValues" attributeID="mail" minimum="1" maximum="2"/><Rule xsi:type="AuthenticationMethod" value="urn:example:password"/></PolicyRequirementRule>
<AttributeRule attributeID="uid"><DenyValueRule xsi:type="ANY"/></AttributeRule>
<AttributeRule attributeID="persistent-id"><PermitValueRule xsi:type="NameIDQualifierString"/></AttributeRule>
<AttributeRule attributeID="*"><PermitValueRule xsi:type="Script"/></AttributeRule>
</AttributeFilterPolicy>
</AttributeFilterPolicyGroup>
