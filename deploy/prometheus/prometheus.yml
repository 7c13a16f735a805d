global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

scrape_configs:
  - job_name: koopmand
    # Leave this out for a server without a token.
    authorization:
      credentials_file: /run/secrets/koopmand_token
    static_configs:
      - targets: ["koopmand:8080"]
