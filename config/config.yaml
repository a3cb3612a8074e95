# Each target has its own file. The target `quick` makes the first one's first two fits.
targets:
  j1023: config/j1023.yaml
  j1227: config/j1227.yaml
