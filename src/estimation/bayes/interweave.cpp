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

void Interweaver::set_information(const Matrix& information, const Population& population) {
  columns_.assign(1, {population.free_means(), {}});
  for (int k = static_cast<int>(size_); k < std::ssize(moving_); ++k) columns_[0].rows.push_back(k);
  int first = 0;
  for (const Index block : population.block_sizes()) {
    for (int j = 0; j < block; ++j) {
      Column& column = columns_.emplace_back();
      for (int i = j; i < block; ++i) column.rows.push_back(first + i);
    }
    first += static_cast<int>(block);
  }
  // The ridge stands in for the prior where the data say nothing.
  Matrix ridged = information;
  ridged.diagonal().array() += 1e-3 / units_(moving_).array().square();
  for (Column& column : columns_) {
    column.root =
        inverse_of_lower(cholesky_factor(submatrix(ridged, column.rows)).value()).transpose();
  }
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
      // A proposal may use any gradient, so differences will do.
      for (Index i = 0; i < state.rows(); ++i) {
        const Lanes kept = moved[moving_[i]];
        const double step = 1e-3 * units_[moving_[i]];
        view(moved[moving_[i]]).array() += step;
        Lanes beside;
        panel_.log_likelihood(static_cast<int>(g), moved.data(), beside);
        moved[moving_[i]] = kept;
        const Eight slope = (view(beside) - view(value)).cwiseProduct(view(people.present)) / step;
        gradients[c].row(i) += slope.transpose().lazyProduct(u);
      }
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

  // In these proportions the step leaves a normal target with the assumed information unchanged.
  const double drift = 1 - std::sqrt(1 - step_ * step_);
  const auto pull = [&](Index j) -> Vector {
    return drift *
           product(columns_[j].root.transpose(), Vector(Vector(gradient.col(j))(columns_[j].rows)));
  };
  State next = current;
  std::vector<Vector> moves;
  for (Index j = 0; j < next.cols(); ++j) {
    Vector noise(columns_[j].rows.size());
    for (double& element : noise) element = random.normal();
    log_ratio += noise.squaredNorm() / 2;
    moves.emplace_back(pull(j) + step_ * noise);
    next.col(j)(columns_[j].rows) += product(columns_[j].root, moves[j]);
  }
  bool accept = false;
  if ((next.block(0, 1, size_, size_).diagonal().array() > 0).all()) {
    log_ratio += evaluate(groups, next, current, gradient) + log_prior(next, population);
    for (Index j = 0; j < next.cols(); ++j)
      log_ratio -= (moves[j] + pull(j)).squaredNorm() / (2 * step_ * step_);
    accept = std::log(random.uniform()) < log_ratio;
  }
  step_ = std::min(1.0, step_ * (1 + adaptation * ((accept ? 1 : 0) - 0.55)));
  if (!accept) return;
  for (std::size_t g = 0; g < groups.size(); ++g) {
    groups[g].log_likelihood = moved_[g].back();
    std::copy_n(moved_[g].begin(), groups[g].coefficients.size(), groups[g].coefficients.begin());
  }
  mean(moving_) = next.col(0);
  population.set(next.col(0).head(size_), next.block(0, 1, size_, size_));
}

}  // namespace covlab::bayes
