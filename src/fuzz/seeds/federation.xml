<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" xmlns:ds="http://www.w3.org/2000/09/xmldsig#" xmlns:s="urn:mace:shibboleth:metadata:1.0" xmlns:ui="urn:oasis:names:tc:SAML:metadata:ui" xmlns:rpi="urn:oasis:names:tc:SAML:metadata:rpi" xmlns:a="urn:oasis:names:tc:SAML:metadata:attribute" xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion" ID="_feed" Name="urn:example:feed" validUntil="2030-02-01T00:00:00Z" cacheDuration="PT1H">
<Extensions><rpi:PublicationInfo publisher="urn:example" creationInstant="2029-12-31T00:00:00Z"/></Extensions>
<EntitiesDescriptor Name="urn:example:group">
<EntityDescriptor entityID="https://idp.example.org/idp" validUntil="2030-01-15T00:00:00Z">
<Extensions><rpi:RegistrationInfo registrationAuthority="http://rr.aai.switch.ch/"/><a:EntityAttributes><saml:Attribute Name="http://macedir.org/entity-category-support"><saml:AttributeValue>http://refeds.org/category/research-and-scholarship</saml:AttributeValue></saml:Attribute></a:EntityAttributes></Extensions>
<IDPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol" errorURL="https://example.org/help">
<Extensions><s:Scope regexp="false">example.org</s:Scope><s:Scope regexp="true">^.+\.example\.org$</s:Scope><ui:UIInfo><ui:DisplayName xml:lang="en">Example</ui:DisplayName><ui:Logo width="1" height="1">https://example.org/logo</ui:Logo></ui:UIInfo></Extensions>
<KeyDescriptor><ds:KeyInfo><ds:X509Data><ds:X509Certificate>@IDP@</ds:X509Certificate></ds:X509Data></ds:KeyInfo></KeyDescriptor>
<ArtifactResolutionService Binding="urn:oasis:names:tc:SAML:2.0:bindings:SOAP" Location="https://idp.example.org/artifact" index="1"/>
<SingleLogoutService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="https://idp.example.org/slo"/>
<NameIDFormat>urn:oasis:names:tc:SAML:2.0:nameid-format:persistent</NameIDFormat>
<SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="https://idp.example.org/sso"/>
</IDPSSODescriptor>
<AttributeAuthorityDescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol"><AttributeService Binding="urn:oasis:names:tc:SAML:2.0:bindings:SOAP" Location="https://idp.example.org/aa"/></AttributeAuthorityDescriptor>
<Organization><OrganizationName xml:lang="en">example.org</OrganizationName><OrganizationDisplayName xml:lang="en">Example</OrganizationDisplayName><OrganizationURL xml:lang="en">https://example.org/</OrganizationURL></Organization>
<ContactPerson contactType="support"><EmailAddress>mailto:aai@example.org</EmailAddress></ContactPerson>
</EntityDescriptor>
</EntitiesDescriptor>
<EntityDescriptor entityID="https://sp.example.com/sp"><SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
<KeyDescriptor use="encryption"><ds:KeyInfo><ds:X509Data><ds:X509Certificate>@SP@</ds:X509Certificate></ds:X509Data></ds:KeyInfo></KeyDescriptor>
<SingleLogoutService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="https://sp.example.com/slo"/>
<AssertionConsumerService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="https://sp.example.com/acs" index="0"/>
<AttributeConsumingService index="0"><ServiceName xml:lang="en">Wiki</ServiceName><RequestedAttribute Name="urn:oid:2.5.4.4" isRequired="true"/></AttributeConsumingService>
</SPSSODescriptor></EntityDescriptor>
</EntitiesDescriptor>
