# promtool test rules dashboards/prometheus/rules.test.yml
#
# Each alert must stay quiet at first, then fire for one cache and not for the near misses beside it.
rule_files:
  - recording.rules.yml
  - alerting.rules.yml
evaluation_interval: 1m
group_eval_order:
  - cachescope.recording
  - cachescope.alerting

tests:
  - name: a fleet's ratios follow its requests, and unknown figures count for nothing
    interval: 1m
    input_series:
      - series: cachescope_requests_total{job="app", instance="a", cache="users", result="hit"}
        values: 0+4500x10
      - series: cachescope_requests_total{job="app", instance="a", cache="users", result="miss"}
        values: 0+1500x10
      - series: cachescope_requests_total{job="app", instance="b", cache="users", result="hit"}
        values: 0+0x10
      - series: cachescope_requests_total{job="app", instance="b", cache="users", result="miss"}
        values: 0+1500x10
      - series: cachescope_requests_total{job="app", instance="a", cache="idle", result="hit"}
        values: 5+0x10
      - series: cachescope_requests_total{job="app", instance="a", cache="idle", result="miss"}
        values: 5+0x10
      - series: cachescope_miss_ratio{job="app", instance="a", cache="users", source="actual"}
        values: 0.25+0x10
      - series: cachescope_miss_ratio{job="app", instance="b", cache="users", source="actual"}
        values: 1+0x10
      - series: cachescope_miss_ratio{job="app", instance="a", cache="users", source="reuse"}
        values: 0.5+0x10
      - series: cachescope_miss_ratio{job="app", instance="b", cache="users", source="reuse"}
        values: NaN NaN NaN NaN NaN NaN NaN NaN NaN NaN NaN
      - series: cachescope_miss_ratio{job="app", instance="a", cache="idle", source="actual"}
        values: 0.5+0x10
      - series: cachescope_curve_miss_ratio{job="app", instance="a", cache="users", source="reuse", multiple="2"}
        values: 0.125+0x10
      - series: cachescope_curve_miss_ratio{job="app", instance="b", cache="users", source="reuse", multiple="2"}
        values: 0.5+0x10
    promql_expr_test:
      - expr: round(cache:cachescope_misses_per_request:ratio_rate5m, 0.001)
        eval_time: 10m
        exp_samples:
          - labels: '{job="app", cache="users"}'
            value: 0.4
      - expr: round(cache_source:cachescope_miss_ratio:weighted, 0.001)
        eval_time: 10m
        exp_samples:
          - labels: '{job="app", cache="users", source="actual"}'
            value: 0.4
          - labels: '{job="app", cache="users", source="reuse"}'
            value: 0.5
      - expr: round(cache_multiple:cachescope_predicted_misses:rate5m, 0.001)
        eval_time: 10m
        exp_samples:
          - labels: '{job="app", cache="users", multiple="2"}'
            value: 25

  - name: load time comes from either of its names
    interval: 1m
    input_series:
      - series: cachescope_loads_total{job="app", instance="a", cache="users"}
        values: 0+60x10
      - series: cachescope_load_seconds_total{job="app", instance="a", cache="users"}
        values: 0+15x10
      - series: cachescope_loads_total{job="app", instance="b", cache="users"}
        values: 0+60x10
      - series: cachescope_load_seconds{job="app", instance="b", cache="users"}
        values: 0+45x10
    promql_expr_test:
      - expr: round(cache:cachescope_load_seconds:mean5m, 0.001)
        eval_time: 10m
        exp_samples:
          - labels: '{job="app", cache="users"}'
            value: 0.5

  - name: misses beyond the prediction
    interval: 1m
    input_series:
      - series: cachescope_requests_total{job="app", instance="a", cache="leaky", result="hit"}
        values: 0+300x30
      - series: cachescope_requests_total{job="app", instance="a", cache="leaky", result="miss"}
        values: 0+300x30
      - series: cachescope_miss_ratio{job="app", instance="a", cache="leaky", source="actual"}
        values: 0.5+0x30
      - series: cachescope_miss_ratio{job="app", instance="a", cache="leaky", source="reuse"}
        values: 0.25+0x30
      - series: cachescope_requests_total{job="app", instance="a", cache="sound", result="hit"}
        values: 0+300x30
      - series: cachescope_requests_total{job="app", instance="a", cache="sound", result="miss"}
        values: 0+300x30
      - series: cachescope_miss_ratio{job="app", instance="a", cache="sound", source="actual"}
        values: 0.5+0x30
      - series: cachescope_miss_ratio{job="app", instance="a", cache="sound", source="reuse"}
        values: 0.45+0x30
      - series: cachescope_requests_total{job="app", instance="a", cache="off", result="miss"}
        values: 0+300x30
      - series: cachescope_miss_ratio{job="app", instance="a", cache="off", source="actual"}
        values: 1+0x30
      - series: cachescope_miss_ratio{job="app", instance="a", cache="off", source="reuse"}
        values: 0.25+0x30
      - series: cachescope_finding_severity{job="app", instance="a", cache="off", kind="disabled"}
        values: 1+0x30
      - series: cachescope_requests_total{job="app", instance="a", cache="quiet", result="hit"}
        values: 0+3x30
      - series: cachescope_requests_total{job="app", instance="a", cache="quiet", result="miss"}
        values: 0+3x30
      - series: cachescope_miss_ratio{job="app", instance="a", cache="quiet", source="actual"}
        values: 0.5+0x30
      - series: cachescope_miss_ratio{job="app", instance="a", cache="quiet", source="reuse"}
        values: 0.25+0x30
    alert_rule_test:
      - alertname: CacheMissesMoreThanPredicted
        eval_time: 10m
      - alertname: CacheMissesMoreThanPredicted
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: app, cache: leaky, severity: warning}
            exp_annotations:
              summary: leaky misses 25% of its requests beyond the prediction
              description: Look for values that are not stored after a miss, or for removals that the monitor is not told of.

  - name: a rise within the hour
    interval: 1m
    input_series:
      - series: cachescope_requests_total{job="app", instance="a", cache="worse", result="hit"}
        values: 0+540x70 38100+300x30
      - series: cachescope_requests_total{job="app", instance="a", cache="worse", result="miss"}
        values: 0+60x70 4500+300x30
      - series: cachescope_requests_total{job="app", instance="a", cache="steady", result="hit"}
        values: 0+300x100
      - series: cachescope_requests_total{job="app", instance="a", cache="steady", result="miss"}
        values: 0+300x100
    alert_rule_test:
      - alertname: CacheMissRatioRose
        eval_time: 80m
      - alertname: CacheMissRatioRose
        eval_time: 95m
        exp_alerts:
          - exp_labels: {job: app, cache: worse, severity: warning}
            exp_annotations:
              summary: worse misses 40% of its requests more than an hour ago
              description: If the reuse prediction rose too, the traffic or the capacity changed.

  - name: thrashing that lasts
    interval: 1m
    input_series:
      - series: cachescope_requests_total{job="app", instance="a", cache="scanned", result="hit"}
        values: 0+0x30
      - series: cachescope_requests_total{job="app", instance="a", cache="scanned", result="miss"}
        values: 0+600x30
      - series: cachescope_finding_severity{job="app", instance="a", cache="scanned", kind="thrashing"}
        values: 3+0x30
      - series: cachescope_requests_total{job="app", instance="a", cache="recovered", result="hit"}
        values: 0+0x30
      - series: cachescope_requests_total{job="app", instance="a", cache="recovered", result="miss"}
        values: 0+600x30
      - series: cachescope_finding_severity{job="app", instance="a", cache="recovered", kind="thrashing"}
        values: 3+0x10 0+0x20
      - series: cachescope_finding_severity{job="app", instance="a", cache="recovered", kind="grow"}
        values: 2+0x30
    alert_rule_test:
      - alertname: CacheThrashing
        eval_time: 10m
      - alertname: CacheThrashing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: app, cache: scanned, severity: warning}
            exp_annotations:
              summary: A scan or a loop is flushing scanned
              description: Let that traffic bypass the cache, or see what another policy or capacity would do.

  - name: a steep curve where misses matter
    interval: 1m
    input_series:
      - series: cachescope_requests_total{job="app", instance="a", cache="steep", result="hit"}
        values: 0+300x70
      - series: cachescope_requests_total{job="app", instance="a", cache="steep", result="miss"}
        values: 0+300x70
      - series: cachescope_curve_miss_ratio{job="app", instance="a", cache="steep", source="reuse", multiple="1"}
        values: 0.5+0x70
      - series: cachescope_curve_miss_ratio{job="app", instance="a", cache="steep", source="reuse", multiple="2"}
        values: 0.125+0x70
      - series: cachescope_requests_total{job="app", instance="a", cache="flat", result="hit"}
        values: 0+300x70
      - series: cachescope_requests_total{job="app", instance="a", cache="flat", result="miss"}
        values: 0+300x70
      - series: cachescope_curve_miss_ratio{job="app", instance="a", cache="flat", source="reuse", multiple="1"}
        values: 0.5+0x70
      - series: cachescope_curve_miss_ratio{job="app", instance="a", cache="flat", source="reuse", multiple="2"}
        values: 0.4+0x70
      - series: cachescope_requests_total{job="app", instance="a", cache="good", result="hit"}
        values: 0+594x70
      - series: cachescope_requests_total{job="app", instance="a", cache="good", result="miss"}
        values: 0+6x70
      - series: cachescope_curve_miss_ratio{job="app", instance="a", cache="good", source="reuse", multiple="1"}
        values: 0.01+0x70
      - series: cachescope_curve_miss_ratio{job="app", instance="a", cache="good", source="reuse", multiple="2"}
        values: 0.001+0x70
    alert_rule_test:
      - alertname: CacheTooSmall
        eval_time: 30m
      - alertname: CacheTooSmall
        eval_time: 65m
        exp_alerts:
          - exp_labels: {job: app, cache: steep, severity: info}
            exp_annotations:
              summary: Doubling steep would remove 75% of its misses
              description: The miss-ratio curve shows the other sizes.

  - name: failing loads
    interval: 1m
    input_series:
      - series: cachescope_loads_total{job="app", instance="a", cache="broken"}
        values: 0+600x20
      - series: cachescope_load_failures_total{job="app", instance="a", cache="broken"}
        values: 0+150x20
      - series: cachescope_loads_total{job="app", instance="a", cache="flaky"}
        values: 0+600x20
      - series: cachescope_load_failures_total{job="app", instance="a", cache="flaky"}
        values: 0+6x20
    alert_rule_test:
      - alertname: CacheLoadsFailing
        eval_time: 5m
      - alertname: CacheLoadsFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: app, cache: broken, severity: warning}
            exp_annotations:
              summary: 25% of the loads of broken fail
              description: Failures are not cached, so each request for such a key loads again.

  - name: rejections that go on
    interval: 1m
    input_series:
      - series: cachescope_rejections_total{job="app", instance="a", cache="heavy"}
        values: 0+1x20
      - series: cachescope_rejections_total{job="app", instance="a", cache="once"}
        values: 0 1+0x19
    alert_rule_test:
      - alertname: CacheRejectsValues
        eval_time: 10m
      - alertname: CacheRejectsValues
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: app, cache: heavy, severity: info}
            exp_annotations:
              summary: heavy keeps refusing values that are too heavy
              description: Each request for such a value misses. Check the weigher and the capacity.
