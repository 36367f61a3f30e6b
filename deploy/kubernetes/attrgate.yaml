# The ConfigMap and the Secret `attrgate-keys` are mounted together, so all files lie beside this one.
listen: 0.0.0.0:8080
admin:
  listen: 0.0.0.0:9090
  token: ${ADMIN_TOKEN}
  hosts: [attrgate-admin]
# The addresses of the ingress controller's pods. The NetworkPolicy keeps other pods out.
trusted_proxies: [10.0.0.0/8]
signing: { key: attrgate.key, cert: attrgate.crt }
cache: /var/lib/attrgate/cache

audit:
  # The replicas share it, so that none accepts an assertion that another has seen.
  store: postgres://attrgate:${DATABASE_PASSWORD}@postgres/attrgate?sslrootcert=database-ca.pem
  key: audit.key
  # Pods keep no files, so the checkpoints leave with the log.
  stdout: true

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
