# Alerts for Prometheus. docs/states.md has the scrape configuration that they need.
# Every node of a cluster reports every sensor, so the rules take the maximum over nodes.
groups:
  - name: livesampen-sensors
    rules:
      - record: sensor:livesampen_state:named
        expr: >
          max by (sensor, state, name)
          (livesampen_sensor_state * on (job, instance, sensor) group_left (name) livesampen_sensor_info)

      # No `for`: the sensor's own `alert_for` has already waited.
      - alert: SampleEntropyBeyondLimit
        expr: sensor:livesampen_state:named{state=~"low|high"}
        labels:
          severity: critical
        annotations:
          summary: "SampEn of {{ or $labels.name $labels.sensor }} is {{ $labels.state }}"

      - alert: SensorSilent
        expr: sensor:livesampen_state:named{state="silent"}
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ or $labels.name $labels.sensor }} sends no samples"

      # Without `state`, so that a lead that swings between the two keeps one alert.
      - alert: SensorSignalUnusable
        expr: max without (state) (sensor:livesampen_state:named{state=~"flat|poor"})
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "The signal of {{ or $labels.name $labels.sensor }} is flat or poor"

  - name: livesampen-servers
    rules:
      - alert: LivesampenDown
        expr: up{job="livesampen"} == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: LivesampenCannotStore
        expr: livesampen_ready == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} cannot store samples"

      - alert: LivesampenStoreDamaged
        expr: livesampen_damaged_sensors > 0
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} has found damaged sensors in its store"
