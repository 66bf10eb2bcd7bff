#pragma once
// A fit's predictions in the forms that R's and Python's models have, and their intervals.

#include "models/model.hpp"

namespace covlab {

struct PredictionForm {
  enum class Type {
    all,          ///< as Model::predict() gives them
    response,     ///< an outcome's mean if it has one, and else each level's probability
    link,         ///< the mean of its latent value
    most_likely,  ///< its level
    residual      ///< what is observed, less the response
  };
  static inline const Names type_names{"all", "response", "link", "class", "residual"};
  enum class Interval { none, confidence, prediction };
  static inline const Names interval_names{"none", "confidence", "prediction"};

  Type type = Type::all;
  Interval interval = Interval::none;
  double level = 0.95;
};

/// An interval adds se(NAME), lower(NAME) and upper(NAME) after each column. Except for `all`, long
/// data get a row for each row, and their ids only if the model leaves some rows out.
Table predictions_of(const Model& model, const Table& data, const Fit& fit, PredictOptions options,
                     const PredictionForm& form);

}  // namespace covlab
