// Σ = LL', with the logarithm of the diagonal of L in θ. Variables whose standard deviations are
// fixed come first, and the diagonal of such a row is the root of what its other elements leave, as
// in Bhat's GHDM. That can turn imaginary. It holds the zero correlations that are zeros of L
// alone.
#include <numeric>

#include "parameterization/cholesky.hpp"

#include "parameterization/parameterization.hpp"

namespace covlab {
namespace {

constexpr std::string_view remedy =
    "Use \"strict\", or lift the restriction for this method, as with \"model\": {\"fixed\": "
    "null}.";

class Cholesky : public Parameterization {
 public:
  explicit Cholesky(CovarianceStructure structure)
      : structure_(std::move(structure)), order_(first_integers(structure_.size())) {
    std::stable_partition(order_.begin(), order_.end(),
                          [&](int i) { return structure_.scale[i].has_value(); });
    for (int i = 0; i < structure_.size(); ++i) {
      for (int j = 0; j < i; ++j) {
        if (is_free(i, j) || is_expressible(i, j)) continue;
        reject("\"cholesky\" cannot hold {} at {}, which is not one element of the factor. {}",
               structure_.correlation_name(order_[i], order_[j]), *held(i, j), remedy);
      }
    }
  }

  [[nodiscard]] std::vector<Coordinate> coordinates() const override {
    std::vector<Coordinate> coordinates;
    for_each_free([&](int i, int j) {
      const double typical =
          structure_.scale[order_[i]].value_or(structure_.typical_scale[order_[i]]);
      if (i != j) {
        coordinates.push_back({.step = 0.5 * typical});
      } else if (i == 0) {
        coordinates.push_back(log_scale(typical));
      } else {
        const double least = typical * std::sqrt(least_variance_share);
        coordinates.push_back({.lower = std::log(least), .step = 0.5});
      }
    });
    return coordinates;
  }

  [[nodiscard]] Mapped map(std::span<const Dual> theta) const override {
    const int size = structure_.size();
    std::vector<std::vector<Dual>> factor(size, std::vector<Dual>(size, Dual(0)));
    auto next = theta.begin();
    for_each_free([&](int i, int j) { factor[i][j] = i == j ? exp(*next++) : *next++; });
    const auto covariance = [&](int i, int j) {
      return std::inner_product(factor[i].begin(), factor[i].end(), factor[j].begin(), Dual(0));
    };
    for (int i = 0; i < size && structure_.scale[order_[i]]; ++i) {
      const double variance = std::pow(structure_.scale[order_[i]].value_or(1), 2);
      const Dual left = variance - covariance(i, i);
      if (!(left.a > 0))
        return {.failure = fmt::format("the Cholesky diagonal of {} turned imaginary",
                                       structure_.names[order_[i]])};
      factor[i][i] = sqrt(left);
    }
    std::vector<Dual> values(pair_count(size) + size);
    Dual* scale = &values[pair_count(size)];
    for (int i = 0; i < size; ++i) {
      const Fixed& held_scale = structure_.scale[order_[i]];
      scale[order_[i]] = held_scale ? Dual(*held_scale) : sqrt(covariance(i, i));
      for (int j = 0; j < i; ++j) {
        values[pair_index(order_[i], order_[j])] =
            covariance(i, j) / (scale[order_[i]] * scale[order_[j]]);
      }
    }
    return {values};
  }

  [[nodiscard]] std::vector<double> inverse(const Vector& natural) const override {
    const int size = structure_.size();
    const Matrix factor =
        cholesky_factor(submatrix(correlation_matrix(natural, size), order_)).value();
    std::vector<double> theta;
    for_each_free([&](int i, int j) {
      const double entry = factor(i, j) * natural[pair_count(size) + order_[i]];
      theta.push_back(i == j ? std::log(entry) : entry);
    });
    return theta;
  }

 private:
  [[nodiscard]] const Fixed& held(int i, int j) const {
    return structure_.correlation[pair_index(order_[i], order_[j])];
  }

  [[nodiscard]] bool is_free(int i, int j) const {
    return i == j ? !structure_.scale[order_[i]] : !held(i, j);
  }

  [[nodiscard]] bool is_expressible(int i, int j) const {
    for (int k = 0; k < j; ++k) {
      if (is_free(i, k) && is_free(j, k)) return false;
    }
    return held(i, j) == 0.0;
  }

  template <typename Visit>
  void for_each_free(Visit visit) const {
    for (int i = 0; i < structure_.size(); ++i) {
      for (int j = 0; j <= i; ++j) {
        if (is_free(i, j)) visit(i, j);
      }
    }
  }

  CovarianceStructure structure_;
  std::vector<int> order_;
};

}  // namespace

std::shared_ptr<const Parameterization> cholesky(const CovarianceStructure& structure) {
  return std::make_shared<Cholesky>(structure);
}

}  // namespace covlab
