#include "estimation/bayes/gibbs/menus.hpp"

namespace covlab::bayes {

MenuMover::MenuMover(GibbsState& state)
    : state_(state), size_(std::ssize(state.setup.mixture.within)) {
  const Mixture& mixture = state.setup.mixture;
  const Matrix information = Matrix::Constant(1, 1, static_cast<double>(state.setup.people()));
  for (std::size_t b = 0; b < mixture.blocks.size(); ++b) {
    if (!mixture.blocks[b].is_within) continue;
    for (const int p : mixture.free_of(mixture.blocks[b].parameters()))
      walks_.emplace_back(b, Walk({p}, information));
  }
}

std::vector<Lanes> MenuMover::by_lane(const std::vector<Matrix>& lower, const Lanes& labels) {
  std::vector<Lanes> triangle;
  for (Index i = 0; i < lower[0].rows(); ++i) {
    for (Index j = 0; j <= i; ++j) {
      Lanes& entry = triangle.emplace_back();
      for (int lane = 0; lane < group_size; ++lane)
        entry.of[lane] = lower[static_cast<std::size_t>(labels.of[lane])](i, j);
    }
  }
  return triangle;
}

std::vector<Matrix> MenuMover::factors(const std::vector<Matrix>& blocks) const {
  std::vector<Matrix> all(state_.setup.mixture.class_count());
  for (int c = 0; c < std::ssize(all); ++c)
    all[c] = state_.setup.mixture.assembled(blocks, c, true);
  return all;
}

void MenuMover::transform(const std::vector<Lanes>& triangle,
                          std::vector<Lanes>& deviations) const {
  for (Index at = 0; at < std::ssize(deviations); at += size_) {
    for (Index i = size_; i-- > 0;) {
      Eight value = Eight::Zero();
      for (Index j = 0; j <= i; ++j)
        value += view(triangle[triangle_index(i, j)]) * view(deviations[at + j]);
      view(deviations[at + i]) = value;
    }
  }
}

std::vector<Lanes> MenuMover::fresh(const People& people, const std::vector<Matrix>& lower) {
  std::vector<Lanes> deviations(people.deviations.size());
  for (Lanes& deviation : deviations) {
    for (double& value : deviation.of) value = state_.stream.normal();
  }
  transform(by_lane(lower, people.labels), deviations);
  return deviations;
}

void MenuMover::start() {
  const std::vector<Matrix> lower = factors(state_.population.factors());
  for (People& people : state_.groups) people.deviations = fresh(people, lower);
}

// One choice says little, so a proposal that keeps the population's distribution is mostly taken
// (the Crank-Nicolson step of Cotter, Roberts, Stuart and White 2013).
void MenuMover::move_deviations(double adaptation) {
  const std::vector<Matrix> lower = factors(state_.population.factors());
  const double kept = std::sqrt(1 - renewal_ * renewal_);
  double accepted = 0;
  double tried = 0;
  for (int g = 0; g < state_.setup.groups(); ++g) {
    People& people = state_.groups[g];
    std::vector<Lanes> next = fresh(people, lower);
    for (std::size_t k = 0; k < next.size(); ++k)
      view(next[k]) = kept * view(people.deviations[k]) + renewal_ * view(next[k]);
    std::vector<Lanes> before(state_.setup.panel.groups[g].menus);
    std::vector<Lanes> after = before;
    people.log_likelihood = state_.log_likelihood(g, people.coefficients, people.deviations,
                                                  {.menu_values = before.data()});
    (void)state_.log_likelihood(g, people.coefficients, next, {.menu_values = after.data()});
    for (Index menu = 0; menu < std::ssize(before); ++menu) {
      const Eight gains = view(after[menu]) - view(before[menu]);
      const Eight odds = gains.exp();
      for (int lane = 0; lane < group_size; ++lane, ++tried) {
        if (!(odds[lane] >= 1 || state_.stream.uniform() < odds[lane])) continue;
        ++accepted;
        people.log_likelihood.of[lane] += gains[lane];
        for (Index k = menu * size_; k < (menu + 1) * size_; ++k)
          people.deviations[k].of[lane] = next[k].of[lane];
      }
    }
  }
  renewal_ = std::min(1.0, renewal_ * (1 + adaptation * (accepted / tried - 0.4)));
}

void MenuMover::move_population(double adaptation) {
  std::vector<Moments> moments(state_.setup.mixture.class_count(),
                               {0, Vector::Zero(size_), Matrix::Zero(size_, size_)});
  for (int c = 0; c < std::ssize(moments); ++c) {
    for (const People& people : state_.groups) {
      const Eight own = (view(people.labels) == c).select(view(people.present), 0);
      for (Index at = 0; at < std::ssize(people.deviations); at += size_) {
        moments[c].count += own.sum();
        for (Index k = 0; k < size_ * size_; ++k)
          moments[c].products(k) += (own * view(people.deviations[at + k / size_]) *
                                     view(people.deviations[at + k % size_]))
                                        .sum();
      }
    }
  }
  state_.population.draw(std::move(moments), true, state_.stream);
  if (walks_.empty()) return;
  auto& [block, walk] = walks_[turn_++ % walks_.size()];
  stretch(block, walk, adaptation);
}

// The deviations pin their covariance far more tightly than the choices do. So this step changes an
// sd, in its logarithm, or a corr, and takes the deviations along.
void MenuMover::stretch(std::size_t b, Walk& walk, double adaptation) {
  Population& population = state_.population;
  const Block& block = state_.setup.mixture.blocks[b];
  const int p = walk.moved[0];
  const bool is_sd = contains(block.sd, p);
  Vector next = walk.proposal(population.natural, state_.stream);
  const double move = next[p] - population.natural[p];
  if (is_sd) next[p] = population.natural[p] * std::exp(move);
  bool accepted = false;
  if (const auto factor = block.factor(next)) {
    std::vector<Matrix> changes;
    for (const Block& other : state_.setup.mixture.blocks)
      changes.emplace_back(Matrix::Identity(other.size(), other.size()));
    changes[b] = product(*factor, inverse_of_lower(population.factors()[b]));
    const std::vector<Matrix> lower = factors(changes);
    const Prior& prior = state_.setup.prior;
    accepted =
        state_.try_people(prior.of_block(block, *factor) -
                              prior.of_block(block, population.factors()[b]) + (is_sd ? move : 0),
                          [&](int g, People& people) {
                            transform(by_lane(lower, state_.groups[g].labels), people.deviations);
                          });
  }
  walk.adapt(accepted, adaptation);
  if (!accepted) return;
  population.natural = next;
  population.refresh();
}

}  // namespace covlab::bayes
