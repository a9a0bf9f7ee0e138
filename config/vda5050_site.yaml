# The site of the VDA 5050 example. vda5050_plan.yaml is an order for it, and vda5050.yaml describes its two vehicles.
version: 1
name: vda5050_hall
stations:
  packing: {capacity: 1}
robots: [forklift, tugger, inspector]
