// `study.from`: a saved fit as the model, the truth and the covariates of a study.
#pragma once

#include "estimation/saved_fit.hpp"
#include "json/node.hpp"
#include "study/study.hpp"

namespace covlab::config {

class SourceFit {
 public:
  /// `from` names a folder, which is found from `folder`. Throws InputError.
  SourceFit(const json::Node& from, const Path& folder);

  /// Gives a file without a model that of the fit, and then any likelihood estimator of it too.
  void add_model(json::Node& root) const;
  /// The study with what it does not state itself. `model` is the true one; it may be null.
  [[nodiscard]] json::Node completed(json::Node study, const Model* model) const;
  /// Gives the design the fit's levels, and any doubts about the fit.
  void add_to(Design& design) const;

 private:
  [[nodiscard]] json::Node placed(std::string_view text) const;
  void add_covariates(const Structure& structure, json::Node& study) const;

  json::Node from_;
  SavedFit saved_;
};

}  // namespace covlab::config
