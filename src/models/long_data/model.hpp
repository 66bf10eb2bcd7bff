#pragma once
// Any family takes long data, because they are widened to a row for each situation before the model
// sees them.

#include <memory>
#include <optional>

#include "models/long_data/layout.hpp"
#include "models/wrapped_model.hpp"

namespace covlab {

/// The inner model reads widened columns, and this one reads and simulates long data.
class LongModel : public WrappedModel {
 public:
  LongModel(std::shared_ptr<const Model> wide, LongLayout layout)
      : WrappedModel(std::move(wide)), layout_(std::move(layout)) {}

  [[nodiscard]] Problem bind(const Table& data, const LikelihoodOptions& options) const override;
  [[nodiscard]] Hierarchy hierarchy(const Table& data) const override;
  [[nodiscard]] Regressions regressions(const Table& data) const override;
  /// A row for each situation, which its ids name.
  [[nodiscard]] Table predict(const Table& data, const PredictOptions& options) const override;
  [[nodiscard]] Simulator simulator(const Table& covariates, const Truth& truth,
                                    const ErrorShape& errors) const override;
  [[nodiscard]] Structure structure() const override;

 protected:
  /// No one may choose a row that a fit would leave out. A `where` of outcomes has to wait for
  /// them.
  [[nodiscard]] Table offered(const Table& covariates) const;
  [[nodiscard]] Sample selected(const Table& data) const;
  /// The same for a fit, whose errors need the whole sampling design.
  [[nodiscard]] Sample sampled(const Table& data) const;

  LongLayout layout_;

 private:
  [[nodiscard]] Table widened(const Table& covariates) const;
};

/// A study's own covariates have a row for each situation, and no column of alternatives.
bool is_long(const Table& covariates, const Names& situation, const std::string& alternative);

}  // namespace covlab
