// The u are standard normal and independent of a person's information, so the columns of [mean | L]
// are nearly independent, and each has the information of the coefficients themselves.
#include "estimation/bayes/gibbs/interweave.hpp"

namespace covlab::bayes {

bool Interweaver::suits(const Mixture& mixture) {
  return !mixture.classes && !mixture.between.empty() &&
         std::ranges::all_of(mixture.blocks, [&](const Block& block) {
           return block.is_within || mixture.free_of(block.parameters()) == block.parameters();
         });
}

Interweaver::Interweaver(GibbsState& state, const std::vector<int>& common)
    : state_(state),
      mixture_(state.setup.mixture),
      moving_(joined(mixture_.between, common)),
      size_(std::ssize(mixture_.between)),
      place_in_block_(size_) {}

Interweaver::Part Interweaver::part_along(std::vector<int> rows, Point lines) const {
  const Matrix along = information_.cwiseProduct(product(lines, lines.transpose()));
  Matrix root = whiten(submatrix(along, rows)).factor;
  return {std::move(rows), std::move(lines), std::move(root)};
}

Interweaver::Part Interweaver::lengths_of(const Point& point) const {
  Point lines = Point::Zero(point.rows(), point.cols());
  for (Index i = 0; i < size_; ++i)
    lines.row(i).tail(size_) = point.row(i).tail(size_).normalized();
  return part_along(first_integers(static_cast<int>(size_)), lines);
}

Interweaver::Scores Interweaver::scores_at(int g, const std::vector<Lanes>& coefficients,
                                           Lanes& value) const {
  std::vector<Lanes> slopes(coefficients.size());
  value = state_.log_likelihood(g, coefficients, state_.groups[g].deviations,
                                {.slopes = slopes.data()});
  Scores scores(group_size, moving_.size());
  for (Index i = 0; i < scores.cols(); ++i) scores.col(i) = view(slopes[moving_[i]]);
  return scores;
}

void Interweaver::measure() {
  const Index count = std::ssize(moving_);
  information_.setZero(count, count);
  std::vector<int> free;
  for (int i = 0; i < count; ++i) {
    information_(i, i) = std::pow(state_.setup.prior.width(moving_[i]), -2);
    if (!mixture_.parameters[moving_[i]].fixed) free.push_back(i);
  }
  for (int g = 0; g < state_.setup.groups(); ++g) {
    Lanes value;
    const Scores scores = scores_at(g, state_.groups[g].coefficients, value);
    if (scores.allFinite()) information_ += scores.transpose().lazyProduct(scores);
  }
  columns_.clear();
  const auto add_column = [&](Index column, std::vector<int> rows) {
    Point lines = Point::Zero(count, size_ + 1);
    lines.col(column).setOnes();
    columns_.push_back(part_along(std::move(rows), lines));
  };
  add_column(0, free);
  for (const Block& block : mixture_.blocks) {
    for (int j = 0; !block.is_within && j < block.size(); ++j) {
      add_column(block.rows[j] + 1, {block.rows.begin() + j, block.rows.end()});
      place_in_block_[block.rows[j]] = j;
    }
  }
}

double Interweaver::evaluate(const Point& point, const Point& current, Point& gradient) {
  const Matrix standardise = inverse_of_lower(current.block(0, 1, size_, size_));
  std::vector<Point> gradients(state_.setup.chunks(), Point::Zero(point.rows(), point.cols()));
  Vector values = Vector::Zero(state_.setup.chunks());
  state_.trial.resize(state_.groups.size());
  state_.setup.for_each_chunk([&](int first, int last, int chunk) {
    Scores u(group_size, size_ + 1);
    for (int g = first; g < last; ++g) {
      People& moved = state_.trial[g];
      moved.coefficients = state_.groups[g].coefficients;
      u.setZero();
      u.col(0).setOnes();
      for (Index j = 0; j < size_; ++j) {
        const Eight deviation = view(moved.coefficients[moving_[j]]) - current(j, 0);
        for (Index i = j; i < size_; ++i) u.col(i + 1).array() += standardise(i, j) * deviation;
      }
      for (Index i = 0; i < point.rows(); ++i)
        view(moved.coefficients[moving_[i]]) = u.lazyProduct(point.row(i).transpose());
      gradients[chunk] +=
          scores_at(g, moved.coefficients, moved.log_likelihood).transpose().lazyProduct(u);
      values[chunk] += view(moved.log_likelihood).sum();
    }
  });
  gradient.setZero(point.rows(), point.cols());
  for (const Point& part : gradients) gradient += part;
  return values.sum() + log_prior(point);
}

Vector Interweaver::natural_at(const Point& point) const {
  Vector natural = state_.population.natural;
  natural(moving_) = point.col(0);
  for (const Block& block : mixture_.blocks) {
    if (block.is_within) continue;
    const Matrix factor = submatrix(point.block(0, 1, size_, size_), block.rows);
    mixture_.set(block, product(factor, factor.transpose()), natural);
  }
  return natural;
}

double Interweaver::log_prior(const Point& point) const {
  double value = state_.setup.prior.of_means(natural_at(point));
  for (const Block& block : mixture_.blocks) {
    if (block.is_within) continue;
    const Matrix factor = submatrix(point.block(0, 1, size_, size_), block.rows);
    value += state_.setup.prior.of_block(block, factor);
    // The Jacobian from sd and corr to the factor.
    for (int i = 0; i < block.size(); ++i)
      value += (block.size() - i) * std::log(std::abs(factor(i, i))) -
               block.size() * std::log(factor.row(i).norm());
  }
  return value;
}

void Interweaver::move(double adaptation) {
  Population& population = state_.population;
  Point current = Point::Zero(std::ssize(moving_), size_ + 1);
  current.col(0) = population.natural(moving_);
  current.block(0, 1, size_, size_) = mixture_.assembled(population.factors(), 0, false);
  Point gradient;
  double log_ratio = -evaluate(current, current, gradient);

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
  Point next = current;
  std::vector<Vector> moves;
  for (const Part& part : parts) {
    Vector noise(part.root.cols());
    for (double& element : noise) element = state_.stream.normal();
    log_ratio += noise.squaredNorm() / 2;
    moves.emplace_back(pull(part) + step * noise);
    const Vector lengths = product(part.root, moves.back());
    for (Index i = 0; i < lengths.size(); ++i)
      next.row(part.rows[i]) += lengths[i] * part.lines.row(part.rows[i]);
  }

  // L's diagonal may change sign: only LL' and the coefficients are kept.
  log_ratio += evaluate(next, current, gradient);
  for (std::size_t j = 0; j < parts.size(); ++j)
    log_ratio -= (moves[j] + pull(parts[j])).squaredNorm() / (2 * step * step);
  // A row's length is a polar coordinate, with this Jacobian.
  for (Index i = 0; by_lengths_ && i < size_; ++i)
    log_ratio += place_in_block_[i] * std::log(std::abs(next(i, i + 1) / current(i, i + 1)));

  const bool accept = std::log(state_.stream.uniform()) < log_ratio;
  step = std::min(1.0, step * (1 + adaptation * ((accept ? 1 : 0) - 0.55)));
  if (!accept) return;
  for (std::size_t g = 0; g < state_.groups.size(); ++g) {
    state_.groups[g].log_likelihood = state_.trial[g].log_likelihood;
    state_.groups[g].coefficients.swap(state_.trial[g].coefficients);
  }
  population.natural = natural_at(next);
  population.refresh();
}

}  // namespace covlab::bayes
