// Let g and H be the gradient and the Hessian of the log probability of some standardised
// variables, by a shift of their limits, and C the covariance of the others with them. Truncation
// moves the others' mean by -Cg and their covariance by CHC' (Tallis 1961). For a pair,
//
//   H₁₂ = P_ρ/P - g₁g₂        H₁₁ = -(a₁P_a₁ + b₁P_b₁ + ρP_ρ)/P - g₁²
//
// where a and b are the limits. With Pₖ the probability of the next k variables, Mendell and Elston
// multiply the P₁. Screening takes P₃ of the first three, and after each pair P₃/P₁.
#include "normal/conditioning.hpp"

#include <array>
#include <utility>

#include "covlab/number.hpp"
#include "normal/quadrature.hpp"
#include "normal/scalar.hpp"
#include "normal/sequential.hpp"

namespace covlab::normal {
namespace {

/// The lower and the upper limit.
using Sides = std::array<Number, 2>;

bool is_open(const Number& limit) { return !std::isfinite(limit.value()); }

double sign_of_side(int side) { return side == 0 ? -1 : 1; }

Number log_bell(const Number& x) { return -0.5 * x * x - log_root_two_pi; }

Sides standardised_sides(Sides sides, const Number& mean, const Number& sd) {
  for (Number& limit : sides) {
    if (!is_open(limit)) limit = (limit - mean) / sd;
  }
  return sides;
}

Number log_between(const Sides& sides) {
  const double value = truncated(sides[0].value(), sides[1].value()).log_probability;
  const auto hazard = [&](const Number& limit) {
    return is_open(limit) ? 0 : std::exp(log_density(limit.value()) - value);
  };
  return Number::of(value, sides[0], -hazard(sides[0]), sides[1], hazard(sides[1]));
}

/// The variables that are not yet truncated.
class Remaining {
 public:
  /// `inputs` are each variable's two limits, and then the correlations by pair_index().
  Remaining(std::span<const Number> inputs, int size)
      : inputs_(inputs), size_(size), mean_(size), covariance_(triangle_size(size), 1) {
    const std::span<const Number> correlations = inputs.subspan(2 * mean_.size());
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < i; ++j) covariance(i, j) = correlations[pair_index(i, j)];
    }
  }

  [[nodiscard]] int count() const { return size_ - first_; }

  /// Of the next one, two or three.
  Number log_probability(int variables) {
    if (variables == 1) return log_between(sides(first_));
    std::array<Sides, 3> limits;
    std::array<Number, 3> correlations;
    Rectangles one{Matrix::Identity(variables, variables), Matrix(1, variables),
                   Matrix(1, variables)};
    for (int i = 0; i < variables; ++i) {
      limits[i] = sides(first_ + i);
      one.lower(0, i) = limits[i][0].value();
      one.upper(0, i) = limits[i][1].value();
      for (int j = 0; j < i; ++j) {
        const Number& rho = correlations[pair_index(i, j)] = correlation(first_ + i, first_ + j);
        one.correlation(i, j) = one.correlation(j, i) = rho.value();
      }
    }
    if (one.lower.hasNaN() || one.upper.hasNaN() || !one.correlation.allFinite())
      return std::nan("");
    static thread_local LogProbabilities exact;
    integrate_by_quadrature(one, exact, Precision::fine);
    Number result = exact.value[0];
    const auto add_slope = [&](const Number& by, double slope) {
      result = Number::of(result.value(), result, 1, by, slope);
    };
    for (int i = 0; i < variables; ++i) {
      add_slope(limits[i][0], exact.d_lower(0, i));
      add_slope(limits[i][1], exact.d_upper(0, i));
    }
    for (int pair = 0; pair < pair_count(variables); ++pair)
      add_slope(correlations[pair], exact.d_correlation(0, pair));
    return result;
  }

  /// Returns its log probability.
  Number truncate_one() {
    const Sides limits = sides(first_);
    const Number log_p = log_between(limits);
    Moments moments;
    for (int side = 0; side < 2; ++side) {
      if (!is_open(limits[side]))
        moments.add_side(0, limits[side], sign_of_side(side) * exp(log_bell(limits[side]) - log_p));
    }
    truncate(1, moments);
    return log_p;
  }

  void truncate_two() {
    const std::array limits{sides(first_), sides(first_ + 1)};
    const Number rho = correlation(first_ + 1, first_);
    const Number conditional_sd = sqrt((1 - rho) * (1 + rho));
    const Number log_p = log_probability(2);
    Moments moments;
    for (int k = 0; k < 2; ++k) {
      for (int side = 0; side < 2; ++side) {
        const Number& limit = limits[k][side];
        if (is_open(limit)) continue;
        const Sides other = standardised_sides(limits[1 - k], rho * limit, conditional_sd);
        const Number log_share = log_bell(limit) - log_p;
        moments.add_side(k, limit, sign_of_side(side) * exp(log_share + log_between(other)));
        for (int end = 0; end < 2 && k == 0; ++end) {
          if (is_open(other[end])) continue;
          moments.second[0][1] += sign_of_side(side) * sign_of_side(end) *
                                  exp(log_share + log_bell(other[end])) / conditional_sd;
        }
      }
    }
    moments.second[1][0] = moments.second[0][1];
    for (int k = 0; k < 2; ++k) moments.second[k][k] -= rho * moments.second[0][1];
    truncate(2, moments);
  }

 private:
  /// The first and second derivatives of a probability by the shifts, over that probability.
  struct Moments {
    void add_side(int variable, const Number& limit, const Number& slope) {
      first[variable] += slope;
      second[variable][variable] -= limit * slope;
    }

    std::array<Number, 2> first{};
    std::array<std::array<Number, 2>, 2> second{};
  };

  Number& covariance(int i, int j) { return covariance_[triangle_index(i, j)]; }
  Number sd(int i) { return sqrt(covariance(i, i)); }
  Number correlation(int i, int j) { return covariance(i, j) / (sd(i) * sd(j)); }
  Sides sides(int i) {
    const std::span<const Number> own = inputs_.subspan(2 * static_cast<std::size_t>(i));
    return standardised_sides({own[0], own[1]}, mean_[i], sd(i));
  }

  /// The formulas above, with the standard deviations moved from C into g and H.
  void truncate(int variables, Moments moments) {
    const int given = std::exchange(first_, first_ + variables);
    auto& [g, hessian] = moments;
    const std::array sds{sd(given), sd(given + variables - 1)};
    for (int k = 0; k < variables; ++k) {
      for (int l = 0; l < variables; ++l)
        hessian[k][l] = (hessian[k][l] - g[k] * g[l]) / (sds[k] * sds[l]);
    }
    for (int k = 0; k < variables; ++k) {
      const Number slope = g[k] / sds[k];
      for (int i = first_; i < size_; ++i) {
        mean_[i] -= covariance(i, given + k) * slope;
        Number weight = covariance(i, given) * hessian[0][k];
        if (variables == 2) weight += covariance(i, given + 1) * hessian[1][k];
        for (int j = first_; j <= i; ++j) covariance(i, j) += weight * covariance(j, given + k);
      }
    }
  }

  std::span<const Number> inputs_;
  int size_;
  int first_ = 0;
  std::vector<Number> mean_, covariance_;
};

Number by_ones(Remaining& remaining) {
  Number sum;
  while (remaining.count() > 0) sum += remaining.truncate_one();
  return sum;
}

Number by_pairs(Remaining& remaining) {
  Number sum = remaining.log_probability(std::min(3, remaining.count()));
  while (remaining.count() > 3) {
    remaining.truncate_two();
    sum += remaining.log_probability(std::min(3, remaining.count())) - remaining.log_probability(1);
  }
  return sum;
}

/// Where rounding leaves a variance below 0, as in a very narrow rectangle, the row is integrated.
void approximate_rows(const Rectangles& rectangles, const std::vector<Plan>& plans,
                      Number (*method)(Remaining&), LogProbabilities& out) {
  out.reset(rectangles);
  std::vector<double> inputs;
  std::vector<double*> targets;
  std::vector<double> slopes;
  for (Index row = 0; row < rectangles.count(); ++row) {
    const std::vector<int>& order = plans[row].order;
    const int size = static_cast<int>(order.size());
    if (size == 0) continue;
    inputs.clear();
    targets.clear();
    for (const int i : order) {
      inputs.insert(inputs.end(), {rectangles.lower(row, i), rectangles.upper(row, i)});
      targets.insert(targets.end(), {&out.d_lower(row, i), &out.d_upper(row, i)});
    }
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < i; ++j) {
        inputs.push_back(rectangles.correlation_in(row, order[i], order[j]));
        targets.push_back(&out.d_correlation(row, pair_index(order[i], order[j])));
      }
    }
    slopes.resize(inputs.size());
    const auto log_probability = [&](std::span<const Number> values) {
      Remaining remaining(values, size);
      return method(remaining);
    };
    const double value = gradient(log_probability, inputs, slopes);
    if (!std::isfinite(value) || !to_vector(slopes).allFinite()) {
      integrate_in_logs(rectangles, row, out);
      continue;
    }
    out.value[row] = value;
    for (std::size_t k = 0; k < slopes.size(); ++k) *targets[k] = slopes[k];
  }
}

}  // namespace

void approximate_by_mendell_elston(const Rectangles& rectangles, const std::vector<Plan>& plans,
                                   LogProbabilities& out) {
  approximate_rows(rectangles, plans, by_ones, out);
}

void approximate_by_screening(const Rectangles& rectangles, const std::vector<Plan>& plans,
                              LogProbabilities& out) {
  approximate_rows(rectangles, plans, by_pairs, out);
}

}  // namespace covlab::normal
