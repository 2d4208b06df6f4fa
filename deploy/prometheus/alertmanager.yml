# Routes for jobkin's alerts. Give each receiver a pager, a chat or a webhook.
route:
  receiver: notices
  # By incident and event, so that a second one does not wait for the first one's group.
  group_by: [alertname, job, namespace, incident, family, event]
  group_wait: 10s
  routes:
    - matchers: [severity="critical"]
      receiver: on-call
    - matchers: [alertname="JobkinRulingsWaiting"]
      repeat_interval: 12h

receivers:
  - name: on-call
    # webhook_configs: [{url: …}]
  - name: notices
    # webhook_configs: [{url: …}]
