// What both templates need: censored catch, and compositions as continuation-ratio logits.

TMB_ATOMIC_VECTOR_FUNCTION(
    log_pnorm1, 1,
    ty[0] = atomic::Rmath::Rf_pnorm5(tx[0], 0, 1, 1, 1),
    px[0] = py[0] * exp(Type(-0.5) * tx[0] * tx[0] - Type(0.5 * log(2 * M_PI)) - ty[0]))

template <class Type>
Type log_pnorm(Type x) {
  CppAD::vector<Type> argument(1);
  argument[0] = x;
  return log_pnorm1(argument)[0];
}

// log(Phi(log(upper / x) / sd) - Phi(log(lower / x) / sd)), on the nearer bound's side.
template <class Type>
Type log_between(Type log_x, Type lower, Type upper, Type sd) {
  Type half_width = log(upper / lower) / (2 * sd);
  Type distance = fabs(log_x - log(upper * lower) / 2) / sd;
  return logspace_sub(log_pnorm(half_width - distance), log_pnorm(-half_width - distance));
}

// The log-likelihood of one year's ages, from `first` to the oldest.
template <class Type>
Type log_composition(const vector<Type>& predicted, const vector<Type>& observed,
                     const vector<Type>& sd, const vector<int>& group, int first) {
  int last = predicted.size() - 1;
  Type older = predicted(last), older_observed = observed(last), sum = 0;
  for (int a = last - 1; a >= first; a--) {
    sum += dnorm(log(observed(a) / older_observed), log(predicted(a) / older), sd(group(a)), true);
    older += predicted(a);
    older_observed += observed(a);
  }
  return sum;
}
