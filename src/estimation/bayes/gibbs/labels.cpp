#include "estimation/bayes/gibbs/labels.hpp"

namespace covlab::bayes {
namespace {

/// The log density of a normal distribution, up to a constant, from its factor's inverse.
template <typename Deviation>
Eight log_normal(const Matrix& inverse, Deviation deviation) {
  Eight value = Eight::Zero();
  for (Index i = 0; i < inverse.rows(); ++i) {
    Eight standard = Eight::Zero();
    for (Index j = 0; j <= i; ++j) standard += inverse(i, j) * deviation(j);
    value += std::log(inverse(i, i)) - standard.square() / 2;
  }
  return value;
}

/// A class, with probabilities in proportion to the exponentials.
int draw_class(Eigen::ArrayXd logs, Random& random) {
  logs = (logs - logs.maxCoeff()).exp();
  double left = random.uniform() * logs.sum();
  for (int c = 0; c + 1 < logs.size(); ++c) {
    left -= logs[c];
    if (left < 0) return c;
  }
  return static_cast<int>(logs.size()) - 1;
}

}  // namespace

Labeller::Labeller(GibbsState& state) : state_(state) {
  const Mixture& mixture = state.setup.mixture;
  for (const Block& block : mixture.blocks) {
    for (int c = 0; c < mixture.class_count(); ++c) {
      const Vector own =
          mixture.assembled(state.population.factors(), c, block.is_within).diagonal();
      for (int i = 0; i < block.size(); ++i) {
        if (own[block.rows[i]] != 0) continue;
        reject(
            R"({} is free, but the coefficient does not vary in class {}. Gibbs steps cannot move people between such classes. Use "sampler": "hmc".)",
            mixture.parameters[block.sd[i]].name, c + 1);
      }
    }
  }
  for (int k = 0; k < mixture.coefficients; ++k) {
    if (mixture.position(1, k) != k && !contains(mixture.between, k)) changes_likelihood_ = true;
  }
  if (!mixture.has_regressors() || mixture.free_membership().empty()) return;
  // The information of the logit of membership, at equal shares.
  const Matrix& members = state.setup.members;
  const Matrix squares = product(members.transpose(), members);
  const double share = 1.0 / mixture.class_count();
  std::vector<Index> at;
  for (const int p : mixture.free_membership())
    at.push_back(index_of(mixture.classes->membership(), p));
  const Index width = members.cols();
  walk_.emplace(mixture.free_membership(),
                Matrix::NullaryExpr(std::ssize(at), std::ssize(at), [&](Index i, Index j) {
                  return share * ((at[i] / width == at[j] / width ? 1 : 0) - share) *
                         squares(at[i] % width, at[j] % width);
                }));
}

void Labeller::move(double adaptation) {
  draw_labels();
  if (walk_) move_membership(adaptation);
  if (!state_.setup.mixture.has_regressors())
    state_.population.draw_shares(state_.counts(), state_.stream);
}

void Labeller::draw_labels() {
  const Mixture& mixture = state_.setup.mixture;
  const Vector& natural = state_.population.natural;
  const Index within = std::ssize(mixture.within);
  Matrix logs = state_.setup.log_shares(natural);
  Matrix likelihoods = logs;
  for (int c = 0; c < mixture.class_count(); ++c) {
    const Vector mean = mixture.mean(natural, c)(mixture.between);
    const Matrix between =
        inverse_of_lower(mixture.assembled(state_.population.factors(), c, false));
    const Matrix by_menu =
        inverse_of_lower(mixture.assembled(state_.population.factors(), c, true));
    Lanes labels;
    labels.of.fill(c);
    state_.setup.for_each_chunk([&](int first, int last, int) {
      std::vector<Lanes> coefficients;
      for (int g = first; g < last; ++g) {
        const People& people = state_.groups[g];
        Lanes likelihood = people.log_likelihood;
        if (changes_likelihood_) {
          coefficients = people.coefficients;
          state_.set_common(natural, labels, coefficients);
          likelihood = state_.log_likelihood(g, coefficients, people.deviations);
        }
        Eight value = view(likelihood) + log_normal(between, [&](Index j) -> Eight {
                        return view(people.coefficients[mixture.between[j]]) - mean[j];
                      });
        for (Index at = 0; at < std::ssize(people.deviations); at += within)
          value += log_normal(by_menu, [&](Index j) { return view(people.deviations[at + j]); });
        logs.col(c).segment<group_size>(Index{g} * group_size).array() +=
            value.isNaN().select(-infinity, value);
        likelihoods.col(c).segment<group_size>(Index{g} * group_size) = view(likelihood);
      }
    });
  }
  for (Index n = 0; n < state_.setup.people(); ++n) {
    const int c = draw_class(logs.row(n).transpose(), state_.stream);
    state_.groups[n / group_size].labels.of[n % group_size] = c;
    state_.groups[n / group_size].log_likelihood.of[n % group_size] = likelihoods(n, c);
  }
  for (People& people : state_.groups)
    state_.set_common(natural, people.labels, people.coefficients);
}

void Labeller::move_membership(double adaptation) {
  const auto height_at = [&](const Vector& natural) {
    const Matrix logs = state_.setup.log_shares(natural);
    double value = state_.setup.prior.of_means(natural);
    for (Index n = 0; n < state_.setup.people(); ++n)
      value += logs(n, static_cast<Index>(state_.groups[n / group_size].labels.of[n % group_size]));
    return value;
  };
  Vector& natural = state_.population.natural;
  const Vector next = walk_.value().proposal(natural, state_.stream);
  const bool accepted = std::log(state_.stream.uniform()) < height_at(next) - height_at(natural);
  if (accepted) natural = next;
  walk_.value().adapt(accepted, adaptation);
}

}  // namespace covlab::bayes
