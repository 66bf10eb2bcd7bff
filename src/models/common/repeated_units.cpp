#include "models/common/repeated_units.hpp"

#include <utility>

namespace covlab {
namespace {

class RepeatedUnits : public MixedLikelihood {
 public:
  RepeatedUnits(std::shared_ptr<const Likelihood> of_distinct, std::vector<int> of_each)
      : MixedLikelihood(std::move(of_distinct)), of_each_(std::move(of_each)) {}

  [[nodiscard]] Evaluation evaluate(const Vector& natural, Want want,
                                    const Rule& rule) const override {
    Evaluation found = inner_->evaluate(natural, want, rule);
    if (found.unit_values.size() > 0) found.unit_values = Vector(found.unit_values(of_each_));
    if (found.scores.size() > 0)
      found.scores = Matrix(found.scores(of_each_, Eigen::indexing::all));
    return found;
  }

  [[nodiscard]] std::optional<Matrix> hessian(const Vector& natural,
                                              const Rule& rule) const override {
    return has_hessian() ? inner_->hessian(natural, rule) : std::nullopt;
  }
  [[nodiscard]] bool has_hessian() const override {
    return !inner_->mixing() && inner_->has_hessian();
  }

 private:
  std::vector<int> of_each_;
};

}  // namespace

std::shared_ptr<const Likelihood> with_repeated_units(std::shared_ptr<const Likelihood> of_distinct,
                                                      std::vector<int> of_each) {
  return std::make_shared<RepeatedUnits>(std::move(of_distinct), std::move(of_each));
}

}  // namespace covlab
