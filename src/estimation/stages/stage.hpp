// One of the methods that a method fits in turn, with the columns that it leaves to the later ones.
#pragma once

#include "estimation/method.hpp"
#include "formula/definitions.hpp"

namespace covlab::stages {

struct Stage {
  Method method;
  Definitions saved;

  /// The data with those columns, at the estimates of `fit`.
  [[nodiscard]] Table with_saved(Table data, const Fit& fit) const;
};

/// The name of a parameter of stage `number`, from 0. One that a later stage has too gets a suffix.
std::string name_in_stage(const std::string& name, std::size_t number,
                          const std::vector<Names>& by_stage);

/// The last stage's model, which reports the parameters and reads the columns of all. It is null if
/// a stage is an estimator from outside.
std::shared_ptr<const Model> model_of_stages(const std::vector<Stage>& stages);

enum class Errors { sandwich, separate, none };

/// Completes a method whose name, inference and basis are set.
void fit_in_stages(std::vector<Stage> stages, Errors errors, Method& method);

}  // namespace covlab::stages
