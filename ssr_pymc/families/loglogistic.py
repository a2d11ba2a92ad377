"""The log-logistic distribution."""

import pytensor.tensor as pt

from ssr_pymc.families.location_scale import StandardVariable, shape_scale

LOGISTIC = StandardVariable(
    log_pdf=lambda z: z - 2 * pt.softplus(z),
    log_cdf=lambda z: -pt.softplus(-z),
    log_survival=lambda z: -pt.softplus(z),
    quantile=lambda log_f, log_s: log_f - log_s,
)
FAMILY = shape_scale(
    "loglogistic", "S = 1 / (1 + (x/beta)^alpha)", LOGISTIC, shape="alpha", scale="beta", class_name="LogLogistic"
)
