#pragma once

#include <memory>
#include <utility>

#include "models/model.hpp"
#include "parameters/parameters.hpp"

namespace covlab {

/// A model that changes how another gets its data. The other answers what needs no data.
class WrappedModel : public Model {
 public:
  explicit WrappedModel(std::shared_ptr<const Model> inner) : inner_(std::move(inner)) {}

  [[nodiscard]] std::vector<Offer> offers() const override { return inner_->offers(); }
  [[nodiscard]] std::vector<Parameter> outline(const LikelihoodOptions& options) const override {
    return inner_->outline(options);
  }
  [[nodiscard]] Names parameter_keys() const override { return inner_->parameter_keys(); }
  [[nodiscard]] Names describe() const override { return inner_->describe(); }
  [[nodiscard]] Names warnings() const override { return inner_->warnings(); }

 protected:
  std::shared_ptr<const Model> inner_;
};

}  // namespace covlab
