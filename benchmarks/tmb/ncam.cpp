// The northern-cod example's model M13. Matrices are years by ages, and ages start at 0.
#include <TMB.hpp>

#include "shared.hpp"

// Minus the log density of an AR1 by AR1 field. `theta` is the log sd of its innovations, then
// the logits of its correlations between ages and between years.
template <class Type>
void add_field(parallel_accumulator<Type>& nll, const matrix<Type>& x, const vector<Type>& theta,
               bool between_ages = true) {
  Type sd = exp(theta(0)), ra = between_ages ? invlogit(theta(1)) : Type(0);
  Type ry = invlogit(theta(2));
  Type wider_a = 1 / sqrt(1 - ra * ra), wider_y = 1 / sqrt(1 - ry * ry);
  for (int y = 0; y < x.rows(); y++) {
    Type younger = 0;
    for (int a = 0; a < x.cols(); a++) {
      Type surprise = y ? x(y, a) - ry * x(y - 1, a) : x(y, a);
      Type scale = sd * (a ? Type(1) : wider_a) * (y ? Type(1) : wider_y);
      nll -= dnorm(surprise, ra * younger, scale, true);
      younger = surprise;
    }
  }
}

template <class Type>
Type log_index(Type value, Type mean, Type sd) {
  const double limit = 0.005;
  if (asDouble(value) == 0) return log_pnorm((Type(log(limit)) - mean) / sd);
  return dnorm(log(value), mean, sd, true);
}

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(catch_at_age);
  DATA_MATRIX(catch_weight);
  DATA_MATRIX(stock_weight);
  DATA_MATRIX(mature_weight);
  DATA_VECTOR(lower);
  DATA_VECTOR(upper);
  DATA_IVECTOR(m_block);
  DATA_IVECTOR(composition_group);
  DATA_INTEGER(sentinel_start);
  DATA_INTEGER(inshore_start);
  // One row for each survey value.
  DATA_IVECTOR(survey);
  DATA_IVECTOR(year);
  DATA_IVECTOR(age);
  DATA_IVECTOR(sample);
  DATA_VECTOR(value);
  DATA_VECTOR(cv);
  DATA_VECTOR(time);
  enum { RV, SENTINEL, JUVENILE, ACOUSTIC, SAMPLES };

  PARAMETER_VECTOR(log_m);
  PARAMETER_VECTOR(theta_m);
  PARAMETER_VECTOR(mean_log_f);
  PARAMETER_VECTOR(theta_f);
  PARAMETER_VECTOR(theta_sentinel_q);
  PARAMETER_VECTOR(theta_inshore);
  PARAMETER(mean_logit_inshore);
  PARAMETER(log_sd_recruits);
  PARAMETER(log_alpha);
  PARAMETER(log_beta);
  PARAMETER_VECTOR(log_sd_composition);
  PARAMETER_VECTOR(log_q_rv);
  PARAMETER(log_sd_rv);
  PARAMETER_VECTOR(log_q_sentinel);
  PARAMETER_VECTOR(log_sd_sentinel);
  PARAMETER_VECTOR(log_q_juvenile);
  PARAMETER(log_sd_juvenile);
  PARAMETER_VECTOR(logit_q_inshore);
  PARAMETER_VECTOR(log_rate_inshore);
  PARAMETER(log_k_inshore);
  PARAMETER_VECTOR(log_recruits);
  PARAMETER_MATRIX(m_deviation);    // from the second year, ages 1-8
  PARAMETER_MATRIX(log_f);          // ages 2-12
  PARAMETER_MATRIX(drift);          // ages 3-10
  PARAMETER_MATRIX(logit_inshore);  // ages 2-14

  int years = catch_weight.rows(), ages = catch_weight.cols();
  vector<Type> sd_composition = exp(log_sd_composition);
  parallel_accumulator<Type> nll(this);

  matrix<Type> f_deviation = log_f;
  for (int a = 0; a < log_f.cols(); a++) f_deviation.col(a).array() -= mean_log_f(std::min(a, 3));
  add_field<Type>(nll, f_deviation.leftCols(3), theta_f, false);
  add_field<Type>(nll, f_deviation.rightCols(log_f.cols() - 3), theta_f);
  add_field<Type>(nll, m_deviation, theta_m);
  add_field<Type>(nll, drift, theta_sentinel_q);
  add_field<Type>(nll, (logit_inshore.array() - mean_logit_inshore).matrix(), theta_inshore);

  matrix<Type> log_n(years, ages), z(years, ages);
  vector<Type> log_ssb(years), caught(ages);
  for (int y = 0; y < years; y++) {
    Type ssb = 0, tonnes = 0;
    int before = std::max(y - 1, 0);
    for (int a = 0; a < ages; a++) {
      Type m = exp(log_m(m_block(y)) + (a ? m_deviation(before, std::min(a, 8) - 1) : Type(0)));
      Type f = a < 2 ? Type(0) : exp(log_f(y, std::min(a, 12) - 2));
      z(y, a) = f + m;
      log_n(y, a) = a ? log_n(before, a - 1) - z(before, a - 1) : log_recruits(y);
      Type n = exp(log_n(y, a));
      caught(a) = n * f / z(y, a) * (1 - exp(-z(y, a)));
      tonnes += caught(a) * catch_weight(y, a);
      ssb += n * mature_weight(y, a);
    }
    log_ssb(y) = log(ssb);
    Type expected = log_alpha + log_ssb(y) - log(1 + exp(log_beta) * ssb);
    nll -= dnorm(log_recruits(y), expected, exp(log_sd_recruits), true);
    nll -= log_between(log(tonnes), lower(y), upper(y), Type(0.075));
    vector<Type> observed = catch_at_age.row(y);
    if (!R_IsNA(asDouble(observed(2))))
      nll -= log_composition(caught, observed, sd_composition, composition_group, 2);
  }

  auto log_seen_inshore = [&](int y, int a) {
    Type q = a < 5 ? invlogit(logit_q_inshore(a - 2)) : Type(1);
    return log_n(y, a) + log(q * invlogit(logit_inshore(y - inshore_start, a - 2)));
  };
  for (int i = 0; i < value.size(); i++) {
    int y = year(i), a = age(i), row = y - inshore_start;
    Type alive = log_n(y, a) - time(i) * z(y, a);
    if (survey(i) == RV) {
      if (row >= 0 && row < logit_inshore.rows()) alive -= log(1 + exp(logit_inshore(row, a - 2)));
      nll -= log_index(value(i), log_q_rv(std::min(a, 6) - 2) + alive, exp(log_sd_rv));
    } else if (survey(i) == SENTINEL) {
      Type log_q = log_q_sentinel(a - 3) + drift(y - sentinel_start, a - 3);
      nll -= log_index(value(i), log_q + alive, exp(log_sd_sentinel(a > 3)));
    } else if (survey(i) == JUVENILE) {
      nll -= log_index(value(i), log_q_juvenile(a) + alive, exp(log_sd_juvenile));
    } else if (survey(i) == ACOUSTIC) {
      Type tonnes = 0;
      for (a = 2; a < ages; a++)
        tonnes += exp(log_seen_inshore(y, a) - time(i) * z(y, a)) * stock_weight(y, a);
      nll -= dnorm(log(value(i)), log(tonnes), cv(i), true);
    } else {
      Type log_mean = log_rate_inshore(sample(i)) + log_seen_inshore(y, a);
      nll -= dnbinom_robust(value(i), log_mean, 2 * log_mean - log_k_inshore, true);
    }
  }

  ADREPORT(log_ssb);
  return nll;
}
