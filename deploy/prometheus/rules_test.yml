rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: an error that rises fires, unlike a steady one, a stale one or one that was near 0
    interval: 1m
    input_series:
      - {series: 'koopmand_session_epsilon_norm{session="rising"}', values: 1x39 9x20}
      - {series: 'koopmand_session_updates_total{session="rising"}', values: 0+10x60}
      - {series: 'koopmand_session_epsilon_norm{session="steady"}', values: 5x60}
      - {series: 'koopmand_session_updates_total{session="steady"}', values: 0+10x60}
      - {series: 'koopmand_session_epsilon_norm{session="stale"}', values: 1x39 9x20}
      - {series: 'koopmand_session_updates_total{session="stale"}', values: 7x60}
      - {series: 'koopmand_session_epsilon_norm{session="parked"}', values: 0x39 1x20}
      - {series: 'koopmand_session_updates_total{session="parked"}', values: 0+10x60}
    alert_rule_test:
      - {eval_time: 39m, alertname: KoopmandErrorRising, exp_alerts: []}
      - eval_time: 48m
        alertname: KoopmandErrorRising
        exp_alerts:
          - exp_labels: {severity: warning, session: rising}
            exp_annotations: {summary: The a-priori error of session rising has tripled. Its plant may have changed.}

  - name: a feed that stops fires, unlike a session that was taught once
    interval: 1m
    input_series:
      - {series: 'koopmand_session_updates_total{session="stopped"}', values: 0+10x30 300x30}
      - {series: 'koopmand_session_updates_total{session="once"}', values: 0x25 1200x35}
      - {series: 'koopmand_session_updates_total{session="busy"}', values: 0+10x60}
    alert_rule_test:
      - {eval_time: 35m, alertname: KoopmandEstimatorIdle, exp_alerts: []}
      - eval_time: 42m
        alertname: KoopmandEstimatorIdle
        exp_alerts:
          - exp_labels: {severity: info, session: stopped}
            exp_annotations: {summary: "Session stopped was learning steadily, and has had no sample for 10 minutes."}

  - name: new collisions fire, even at a session's first scrape, and old ones do not
    interval: 1m
    input_series:
      - {series: 'koopmand_session_collisions_total{session="new"}', values: _x20 3x20}
      - {series: 'koopmand_session_collisions_total{session="old"}', values: 5x40}
      - {series: 'koopmand_session_collisions_total{session="safe"}', values: _x20 0x20}
    alert_rule_test:
      - eval_time: 21m
        alertname: KoopmandCollisions
        exp_alerts:
          - exp_labels: {severity: warning, session: new}
            exp_annotations: {summary: Robots of session new have collided.}
      - {eval_time: 35m, alertname: KoopmandCollisions, exp_alerts: []}

  - name: a changed drive fires for ten minutes, even at a session's first scrape, and again at the next change
    interval: 1m
    input_series:
      - {series: 'koopmand_session_drive_changes_total{session="new"}', values: _x20 1x30}
      - {series: 'koopmand_session_drive_changes_total{session="again"}', values: 2x39 3x10}
      - {series: 'koopmand_session_drive_changes_total{session="sound"}', values: _x20 0x30}
    alert_rule_test:
      - eval_time: 21m
        alertname: KoopmandDriveChanged
        exp_alerts:
          - exp_labels: {severity: warning, session: new}
            exp_annotations: {summary: The drive of a robot of session new has changed. GET /drive shows what was learned.}
      - {eval_time: 31m, alertname: KoopmandDriveChanged, exp_alerts: []}
      - eval_time: 49m
        alertname: KoopmandDriveChanged
        exp_alerts:
          - exp_labels: {severity: warning, session: again}
            exp_annotations: {summary: The drive of a robot of session again has changed. GET /drive shows what was learned.}
      - {eval_time: 50m, alertname: KoopmandDriveChanged, exp_alerts: []}

  - name: robots that stay stuck fire, and a queue that clears does not
    interval: 1m
    input_series:
      - {series: 'koopmand_session_stuck_robots{session="jam"}', values: 0x4 2x20}
      - {series: 'koopmand_session_stuck_robots{session="queue"}', values: 0x6 9x3 0x20}
    alert_rule_test:
      - {eval_time: 9m, alertname: KoopmandRobotsStuck, exp_alerts: []}
      - eval_time: 10m
        alertname: KoopmandRobotsStuck
        exp_alerts:
          - exp_labels: {severity: warning, session: jam}
            exp_annotations: {summary: 2 of the robots of session jam make no progress. The session's stuck names them.}

  - name: a lost drive fires at once, and until it is mended
    interval: 1m
    input_series:
      - {series: 'koopmand_session_drives_lost{session="broken"}', values: 0x4 2x14 1x9 0x9}
      - {series: 'koopmand_session_drives_lost{session="sound"}', values: 0x40}
    alert_rule_test:
      - {eval_time: 4m, alertname: KoopmandDriveLost, exp_alerts: []}
      - eval_time: 5m
        alertname: KoopmandDriveLost
        exp_alerts:
          - exp_labels: {severity: critical, session: broken}
            exp_annotations: {summary: 2 of the robots of session broken can no longer stop.}
      - eval_time: 29m
        alertname: KoopmandDriveLost
        exp_alerts:
          - exp_labels: {severity: critical, session: broken}
            exp_annotations: {summary: 1 of the robots of session broken can no longer stop.}
      - {eval_time: 30m, alertname: KoopmandDriveLost, exp_alerts: []}

  - name: trouble with the store or the server fires, and clears
    interval: 1m
    input_series:
      - {series: 'koopmand_store_errors_total{instance="a"}', values: 0x9 4x20}
      - {series: 'koopmand_sessions_damaged{instance="a"}', values: 0x9 1x5 0x14}
      - {series: 'up{job="koopmand", instance="b"}', values: 1x5 0x9 1x14}
    alert_rule_test:
      - eval_time: 11m
        alertname: KoopmandStoreFailing
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: "a refuses changes, because its store is full or failing."}
      - eval_time: 11m
        alertname: KoopmandSessionDamaged
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: a has set a damaged session aside. The list of sessions says which.}
      - eval_time: 11m
        alertname: KoopmandDown
        exp_alerts:
          - exp_labels: {severity: critical, job: koopmand, instance: b}
            exp_annotations: {summary: b cannot be scraped.}
      - {eval_time: 25m, alertname: KoopmandStoreFailing, exp_alerts: []}
      - {eval_time: 25m, alertname: KoopmandSessionDamaged, exp_alerts: []}
      - {eval_time: 25m, alertname: KoopmandDown, exp_alerts: []}
