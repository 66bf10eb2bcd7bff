// The u are standard normal and independent of a person's information, so the columns of [mean | L]
// are nearly independent, and each has the information of the coefficients themselves.
#include "estimation/bayes/interweave.hpp"

#include "base/parallel.hpp"

namespace covlab::bayes {
namespace {

using Eight = Eigen::Matrix<double, group_size, 1>;

Eigen::Map<Eight> view(Lanes& lanes) { return Eigen::Map<Eight>(lanes.of.data()); }
Eigen::Map<const Eight> view(const Lanes& lanes) {
  return Eigen::Map<const Eight>(lanes.of.data());
}

}  // namespace

Interweaver::Interweaver(const mixed_logit::Panel& panel, std::vector<int> random,
                         const std::vector<int>& common, Vector units)
    : panel_(panel),
      moving_(std::move(random)),
      size_(std::ssize(moving_)),
      units_(std::move(units)),
      moved_(panel.groups.size()) {
  moving_.insert(moving_.end(), common.begin(), common.end());
}

Interweaver::Part Interweaver::part_along(std::vector<int> rows, State lines) const {
  const Matrix along = information_.cwiseProduct(product(lines, lines.transpose()));
  Matrix root = whiten(submatrix(along, rows)).factor;
  return {std::move(rows), std::move(lines), std::move(root)};
}

Interweaver::Part Interweaver::lengths_of(const State& state) const {
  State lines = State::Zero(state.rows(), state.cols());
  std::vector<int> rows;
  for (int i = 0; i < size_; ++i) {
    rows.push_back(i);
    lines.row(i).tail(size_) = state.row(i).tail(size_).normalized();
  }
  return part_along(rows, lines);
}

Interweaver::Scores Interweaver::scores_at(std::vector<Lanes>& coefficients, const Lanes& value,
                                           const People& people, std::size_t group) const {
  Scores scores(group_size, moving_.size());
  for (Index i = 0; i < scores.cols(); ++i) {
    const Lanes kept = coefficients[moving_[i]];
    const double step = 1e-4 * units_[moving_[i]];
    view(coefficients[moving_[i]]).array() += step;
    Lanes beside;
    panel_.log_likelihood(static_cast<int>(group), coefficients.data(), beside);
    coefficients[moving_[i]] = kept;
    scores.col(i) = (view(beside) - view(value)).cwiseProduct(view(people.present)) / step;
  }
  return scores;
}

const Matrix& Interweaver::measure(const std::vector<People>& groups,
                                   const Population& population) {
  // The ridge stands in for the prior where the data say nothing.
  information_ = (1e-5 / units_(moving_).array().square()).matrix().asDiagonal();
  for (std::size_t g = 0; g < groups.size(); ++g) {
    std::vector<Lanes> coefficients = groups[g].coefficients;
    const Scores scores = scores_at(coefficients, groups[g].log_likelihood, groups[g], g);
    if (scores.allFinite()) information_ += scores.transpose().lazyProduct(scores);
  }
  columns_.clear();
  place_in_block_.clear();
  const auto add_column = [&](const std::vector<int>& rows) {
    State lines = State::Zero(std::ssize(moving_), size_ + 1);
    lines.col(std::ssize(columns_)).setOnes();
    columns_.push_back(part_along(rows, lines));
  };
  std::vector<int> rows = population.free_means();
  for (int k = static_cast<int>(size_); k < std::ssize(moving_); ++k) rows.push_back(k);
  add_column(rows);
  int first = 0;
  for (const Index block : population.block_sizes()) {
    for (int j = 0; j < block; ++j) {
      rows.clear();
      for (int i = j; i < block; ++i) rows.push_back(first + i);
      add_column(rows);
      place_in_block_.push_back(j);
    }
    first += static_cast<int>(block);
  }
  return information_;
}

double Interweaver::evaluate(const std::vector<People>& groups, const State& state,
                             const State& current, State& gradient) {
  const Matrix standardise = inverse_of_lower(current.block(0, 1, size_, size_));
  const std::size_t chunks = (groups.size() + chunk_groups - 1) / chunk_groups;
  std::vector<State> gradients(chunks, State::Zero(state.rows(), state.cols()));
  Vector values = Vector::Zero(static_cast<Index>(chunks));
  parallel_for(chunks, [&](std::size_t c) {
    Eigen::Matrix<double, group_size, Eigen::Dynamic> u(group_size, size_ + 1);
    for (std::size_t g = c * chunk_groups; g < std::min(groups.size(), (c + 1) * chunk_groups);
         ++g) {
      const People& people = groups[g];
      u.setZero();
      u.col(0).setOnes();
      for (Index j = 0; j < size_; ++j) {
        const Eight deviation = view(people.coefficients[moving_[j]]).array() - current(j, 0);
        for (Index i = j; i < size_; ++i) u.col(i + 1) += standardise(i, j) * deviation;
      }
      std::vector<Lanes>& moved = moved_[g] = people.coefficients;
      for (Index i = 0; i < state.rows(); ++i)
        view(moved[moving_[i]]) = u.lazyProduct(state.row(i).transpose());
      Lanes value;
      panel_.log_likelihood(static_cast<int>(g), moved.data(), value);
      values[static_cast<Index>(c)] += view(value).dot(view(people.present));
      gradients[c] += scores_at(moved, value, people, g).transpose().lazyProduct(u);
      moved.push_back(value);
    }
  });
  gradient.setZero(state.rows(), state.cols());
  for (const State& part : gradients) gradient += part;
  return values.sum();
}

double Interweaver::log_prior(const State& state, const Population& population) const {
  return population.log_prior(Vector(state.col(0))(columns_[0].rows),
                              state.block(0, 1, size_, size_));
}

void Interweaver::move(std::vector<People>& groups, Population& population, Vector& mean,
                       double adaptation, Random& random) {
  State current = State::Zero(std::ssize(moving_), size_ + 1);
  current.col(0) = mean(moving_);
  const auto factor = cholesky_factor(population.covariance);
  if (!factor) return;
  current.block(0, 1, size_, size_) = *factor;
  State gradient;
  double log_ratio = -evaluate(groups, current, current, gradient) - log_prior(current, population);

  by_lengths_ = !by_lengths_;
  const std::vector<Part> parts =
      by_lengths_ ? std::vector{columns_[0], lengths_of(current)} : columns_;
  double& step = steps_[by_lengths_ ? 1 : 0];
  // In these proportions the step leaves a normal target with the assumed information unchanged.
  const double drift = 1 - std::sqrt(1 - step * step);
  const auto pull = [&](const Part& part) -> Vector {
    const Vector slopes = gradient.cwiseProduct(part.lines).rowwise().sum();
    return drift * product(part.root.transpose(), Vector(slopes(part.rows)));
  };
  State next = current;
  std::vector<Vector> moves;
  for (const Part& part : parts) {
    Vector noise(part.root.cols());
    for (double& element : noise) element = random.normal();
    log_ratio += noise.squaredNorm() / 2;
    moves.emplace_back(pull(part) + step * noise);
    const Vector lengths = product(part.root, moves.back());
    for (Index i = 0; i < lengths.size(); ++i)
      next.row(part.rows[i]) += lengths[i] * part.lines.row(part.rows[i]);
  }
  // L's diagonal may change sign: only LL' and the coefficients are kept.
  log_ratio += evaluate(groups, next, current, gradient) + log_prior(next, population);
  for (std::size_t j = 0; j < parts.size(); ++j)
    log_ratio -= (moves[j] + pull(parts[j])).squaredNorm() / (2 * step * step);
  // A row's length is a polar coordinate, with this Jacobian.
  for (Index i = 0; by_lengths_ && i < size_; ++i)
    log_ratio += place_in_block_[i] * std::log(std::abs(next(i, i + 1) / current(i, i + 1)));
  const bool accept = std::log(random.uniform()) < log_ratio;
  step = std::min(1.0, step * (1 + adaptation * ((accept ? 1 : 0) - 0.55)));
  if (!accept) return;
  for (std::size_t g = 0; g < groups.size(); ++g) {
    groups[g].log_likelihood = moved_[g].back();
    std::copy_n(moved_[g].begin(), groups[g].coefficients.size(), groups[g].coefficients.begin());
  }
  mean(moving_) = next.col(0);
  population.set(next.col(0).head(size_), next.block(0, 1, size_, size_));
}

}  // namespace covlab::bayes
