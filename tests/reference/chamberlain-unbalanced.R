# Writes chamberlain-unbalanced.json. Run from the repository's root:
#   Rscript tests/reference/chamberlain-unbalanced.R
suppressMessages({library(plm); library(jsonlite)})
d <- read.csv("varident/datasets/crime.csv")
i <- match(d$county, sort(unique(d$county))) - 1
t <- d$year - 81
d <- d[!((i + 2 * t) %% 9 == 0 | (i %% 4 == 0 & t > 3) | (i == 5 & t > 0)), ]
x <- c("lprbarr", "lprbconv", "lprbpris", "lpolpc", "ldensity", "lwtuc", "lwmfg")
z <- c("lpctmin", "west", "central")
means <- paste0("m_", x)
for (v in x) d[[paste0("m_", v)]] <- ave(d[[v]], d$county)
years <- paste0("y", 82:87)
for (v in 82:87) {
  d[[paste0("y", v)]] <- as.numeric(d$year == v)
  d[[paste0("m_y", v)]] <- ave(as.numeric(d$year == v), d$county)
}
p <- pdata.frame(d, index = c("county", "year"))
f <- function(...) as.formula(paste("lcrmrte ~", paste(sapply(list(...), paste, collapse = "+"), collapse = "|")))
both <- function(m, v = vcov(m)) list(params = as.list(coef(m)), std_errors = as.list(sqrt(diag(v))))
wald <- function(m, k, v) drop(coef(m)[k] %*% solve(v[k, k], coef(m)[k]))
hc0 <- function(m) vcovHC(m, method = "arellano", type = "HC0")
mundlak <- function(more) {
  m <- plm(f(c(x, means, more)), p, model = "pooling")
  wald(m, means, hc0(m))
}
fe <- plm(f(x), p)
re <- plm(f(x), p, model = "random")
# phtest(method = "aux") swaps the quasi-demeaned constant for a plain one, which is
# right only in a balanced panel. This is its regression without the swap.
within <- model.matrix(fe)[, x]
aux <- lm(as.numeric(pmodel.response(re)) ~ 0 + model.matrix(re) + within)
exog <- setdiff(x, c("lprbarr", "lpolpc"))
iv <- plm(f(x, c(exog, "ltaxpc", "lmix")), p, effect = "twoways")
by_year <- plm(f(paste0(x, ":factor(year)")), p, effect = "twoways")

# plm's Hausman-Taylor estimators use the longest or the harmonic mean length of an
# entity for the effects' variance. This is the same recipe with the arithmetic mean.
x1 <- c("ldensity", "lwtuc", "lwmfg")
z1 <- c("west", "central")
tsls <- function(y, X, W) {
  P <- qr.fitted(qr(W), X)
  b <- qr.coef(qr(P), y)
  list(b = b, r = drop(y - X %*% b), bread = solve(crossprod(P)))
}
bar <- function(M) apply(as.matrix(M), 2, ave, d$county)
n <- nrow(d); N <- length(unique(d$county))
s2u <- deviance(fe) / (n - N)
effects <- bar(d$lcrmrte - as.matrix(d[x]) %*% coef(fe))
between <- tsls(effects, cbind(1, as.matrix(d[z])), cbind(1, as.matrix(d[c(x1, z1)])))
s2a <- (sum(between$r^2) / N - s2u) / (n / N)
left <- sqrt(s2u / (s2u + ave(d$year, d$county, FUN = length) * s2a))
X <- cbind(as.matrix(d[c(x, z)]), const = 1)
W <- cbind(as.matrix(d[x]) - bar(d[x]), left * cbind(1, bar(d[c(x1, z1)])))
ht <- tsls(d$lcrmrte - (1 - left) * bar(d$lcrmrte), X - (1 - left) * bar(X), W)

write_json(list(
  source = paste("plm", packageVersion("plm"), "through chamberlain-unbalanced.R"),
  rtol = 1e-6, nobs = n,
  fe = both(fe), re = both(re),
  hausman = unname(phtest(fe, re)$statistic),
  hausman_common_variance = wald(aux, paste0("within", x), vcov(aux)),
  mundlak = mundlak(c()), mundlak_z = mundlak(z),
  mundlak_time_effects = mundlak(c(years, paste0("m_", years))),
  fe2sls = both(iv), fe2sls_hc0 = both(iv, hc0(iv)),
  slopes = lapply(both(by_year), function(v) unname(unlist(v))),
  slopes_names = names(coef(by_year)),
  hausman_taylor = list(
    params = as.list(setNames(drop(ht$b), colnames(X))),
    std_errors = as.list(sqrt(diag(ht$bread) * sum(ht$r^2) / (n - ncol(X)))),
    overidentification = sum(qr.fitted(qr(W), ht$r)^2) / s2u
  ),
  hausman_taylor_plm = both(plm(
    f(c(x, z), c(x1, z1), setdiff(x, x1)), p,
    model = "random", random.method = "ht", inst.method = "baltagi"
  ))
), "tests/reference/chamberlain-unbalanced.json", auto_unbox = TRUE, digits = NA, pretty = TRUE)
