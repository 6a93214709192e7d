# Where one track will be: a mixture of k branches. Each has a Gaussian at each of its ForecastArray's h times ahead.

uint64 id              # the Track's
float64[] weights      # k; they add up to 1
float64[] means        # k x h x 2, row-major: x and y in m
float64[] covariances  # k x h x 2 x 2, row-major, in m^2
