version: 1
rules:
  - { id: all, release: ["*"] }
  - { id: no-login-names, deny: [uid] }
