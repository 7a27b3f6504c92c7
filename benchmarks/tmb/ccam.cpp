// The mackerel example's model `published`. Matrices are years by ages.
#include <TMB.hpp>

#include "shared.hpp"

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(catch_at_age);
  DATA_MATRIX(catch_weight);
  DATA_MATRIX(mature_weight);
  DATA_MATRIX(eggs_per_fish);
  DATA_MATRIX(m);
  DATA_VECTOR(lower);
  DATA_VECTOR(upper);
  DATA_VECTOR(log_eggs);
  DATA_IVECTOR(egg_year);
  DATA_IVECTOR(composition_group);
  DATA_SCALAR(spawning_time);

  PARAMETER_VECTOR(logit_selectivity);
  PARAMETER(log_sd_f);
  PARAMETER_VECTOR(log_sd_process);
  PARAMETER(log_alpha);
  PARAMETER(log_beta);
  PARAMETER_VECTOR(log_sd_composition);
  PARAMETER(log_q_eggs);
  PARAMETER(log_sd_eggs);
  PARAMETER_MATRIX(log_n);
  PARAMETER_VECTOR(log_f);

  int years = m.rows(), ages = m.cols(), last = ages - 1;
  vector<Type> selectivity(ages), sd_process = exp(log_sd_process);
  vector<Type> sd_composition = exp(log_sd_composition);
  selectivity.fill(1);
  selectivity.head(logit_selectivity.size()) = invlogit(logit_selectivity);
  Type sd_f = exp(log_sd_f), sd_eggs = exp(log_sd_eggs), beta = exp(log_beta);

  parallel_accumulator<Type> nll(this);
  matrix<Type> z(years, ages);
  vector<Type> ssb(years), eggs(years), caught(ages);
  for (int y = 0; y < years; y++) {
    Type f_year = exp(log_f(y)), tonnes = 0;
    ssb(y) = eggs(y) = 0;
    for (int a = 0; a < ages; a++) {
      Type n = exp(log_n(y, a)), f = selectivity(a) * f_year;
      Type spawners = n * exp(-spawning_time * m(y, a));
      z(y, a) = f + m(y, a);
      caught(a) = n * f / z(y, a) * (1 - exp(-z(y, a)));
      tonnes += caught(a) * catch_weight(y, a);
      ssb(y) += spawners * mature_weight(y, a);
      eggs(y) += spawners * eggs_per_fish(y, a);
    }
    nll -= log_between(log(tonnes), lower(y), upper(y), Type(0.01));
    vector<Type> observed = catch_at_age.row(y);
    nll -= log_composition(caught, observed, sd_composition, composition_group, 0);
    if (y == 0) continue;
    nll -= dnorm(log_f(y), log_f(y - 1), sd_f, true);
    Type recruits = log_alpha + log(ssb(y - 1) / (1 + beta * ssb(y - 1)));
    nll -= dnorm(log_n(y, 0), recruits, sd_process(0), true);
    for (int a = 1; a < ages; a++) {
      Type survivors = log_n(y - 1, a - 1) - z(y - 1, a - 1);
      if (a == last) survivors = log(exp(survivors) + exp(log_n(y - 1, a) - z(y - 1, a)));
      nll -= dnorm(log_n(y, a), survivors, sd_process(1), true);
    }
  }
  for (int i = 0; i < log_eggs.size(); i++)
    nll -= dnorm(log_eggs(i), log_q_eggs + log(eggs(egg_year(i))), sd_eggs, true);

  vector<Type> log_ssb = log(ssb);
  ADREPORT(log_ssb);
  return nll;
}
