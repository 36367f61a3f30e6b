# This folder is /etc/attrgate in the container. Put the files that are named here into it.
listen: 0.0.0.0:8080
admin:
  listen: 0.0.0.0:9090
  token: ${ADMIN_TOKEN}
  hosts: [attrgate]
# The host's web server arrives from the gateway of Compose's network. Narrow this to that address.
trusted_proxies: [172.16.0.0/12]
signing: { key: attrgate.key, cert: attrgate.crt }
cache: /var/lib/attrgate/cache
audit: { store: /var/lib/attrgate/audit.db }

identity_providers:
  - metadata: https://federation.example/metadata.xml
    trust: federation.pem

services:
  - name: app
    metadata: sp.xml
    upstream: http://sp:8080
    decryption_keys: [sp.key]
    organization: [example.org]
    mode: observe
    policy: policy.yaml
