#pragma once
// A conditional logit that takes long data as they are, so that its cost is linear in their rows.
// long_bind.cpp fits it. Where the alternatives are few enough, the wide model predicts and
// simulates.

#include <memory>

#include "models/logit/choice_sets.hpp"
#include "models/long_data/model.hpp"
#include "models/system/keys.hpp"

namespace covlab::logit {

class LongLogit : public LongModel {
 public:
  /// The config's spec has its errors, which are independent.
  static bool takes(const systems::SystemConfig& config);
  explicit LongLogit(const systems::SystemConfig& config);

  [[nodiscard]] Problem bind(const Table& data, const LikelihoodOptions& options) const override;
  [[nodiscard]] Table predict(const Table& data, const PredictOptions& options) const override;
  [[nodiscard]] Simulator simulator(const Table& covariates, const Truth& truth,
                                    const ErrorShape& errors) const override;
  [[nodiscard]] Structure structure() const override;

 private:
  [[nodiscard]] bool has_wide_form() const {
    return choice_.equation_count() <= systems::most_wide_alternatives;
  }
  [[nodiscard]] const systems::Alternative& row() const {
    return spec_->outcomes[0].alternatives[1];
  }
  void require_columns(const Table& data) const;
  /// Each row's utility, or -infinity where it is not available.
  [[nodiscard]] std::vector<double> utilities(const LongRows& rows, const Values& parameters) const;
  [[nodiscard]] Problem bind_rows(const Table& data, const LikelihoodOptions& options) const;

  systems::OutcomeSpec choice_;                ///< as it is stated
  std::shared_ptr<const systems::Spec> spec_;  ///< of as_one_row()
  std::shared_ptr<const systems::Spec> wide_;
};

}  // namespace covlab::logit
