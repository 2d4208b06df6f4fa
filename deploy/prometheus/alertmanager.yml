# Routes for jobkin's alerts. Give each receiver a pager, a chat or a webhook.
route:
  receiver: notices
  # By event and shape, so that a second job does not wait for the first one's group.
  group_by: [alertname, job, namespace, family, event, shape]
  group_wait: 10s
  routes:
    - matchers: [severity="critical"]
      receiver: on-call

receivers:
  - name: on-call
    # webhook_configs: [{url: …}]
  - name: notices
    # webhook_configs: [{url: …}]
