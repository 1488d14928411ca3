# Five seconds suits a load test. In production 15 to 60 is enough, since the ratios describe the last minute.
global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - recording.rules.yml
  - alerting.rules.yml

scrape_configs:
  - job_name: cachescope
    static_configs:
      - targets: ["127.0.0.1:9779"]
