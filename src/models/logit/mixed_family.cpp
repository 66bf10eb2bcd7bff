// The family `mixed_logit`: a conditional logit whose coefficients vary between people. Beyond any
// other system it has a kernel for each person's own coefficients, and so it offers a posterior.
#include "models/families.hpp"
#include "models/heterogeneity/hierarchy.hpp"
#include "models/logit/errors.hpp"
#include "models/mixed_logit/integrand.hpp"
#include "models/mixed_logit/panel.hpp"
#include "models/system/keys.hpp"
#include "models/system/layout.hpp"
#include "models/system/model.hpp"
#include "models/system/reported.hpp"

namespace covlab {
namespace {

using systems::Spec;

constexpr int most_sampled_classes = 12;

Spec without_random(Spec spec) {
  spec.further_columns = spec.reported_columns();
  const auto is_of_covariance = [&](const Assignment& given) {
    return !contains(spec.parameters, given.name);
  };
  std::erase_if(spec.fixed, is_of_covariance);
  std::erase_if(spec.start, is_of_covariance);
  spec.further_columns = joined(spec.further_columns, spec.classes.on);
  spec.random = spec.within = {};
  spec.classes = {};
  spec.forms = {};
  spec.effects.clear();
  spec.derived.clear();
  return spec;
}

std::string why_unsampled(const json::Section& model, const Spec& spec) {
  if (!spec.data.any_weight().empty())
    return model.at("data").place +
           R"(: the samplers take no weights. Remove them, or use "estimator": "ml".)";
  if (!spec.data.cluster.empty())
    return model.at("data").place +
           R"(: the samplers take no "cluster". Remove it, or use "estimator": "ml".)";
  if (!spec.random.hidden.empty())
    return model.at("random").place +
           R"(: the samplers take no uniform or triangular coefficient. Use "estimator": "ml".)";
  if (!spec.equal.empty())
    return model.at("equal").place +
           R"(: the samplers take no "equal". Use one name for coefficients that are equal, or "estimator": "ml".)";
  if (spec.classes.count <= most_sampled_classes) return "";
  return fmt::format(R"({}: the samplers take at most {} classes. Use "estimator": "ml".)",
                     spec.classes.place, most_sampled_classes);
}

Spec with_full_matrices(Spec spec) {
  for (RandomCoefficients* level : {&spec.random, &spec.within}) {
    if (!level->empty()) level->blocks = {level->positions};
    level->is_independent = false;
  }
  return spec;
}

/// Blocks are the same in every class, so there the pattern is a list of zeros.
Spec with_pattern(Spec full, const Levels& levels, const Pattern& pattern) {
  if (full.classes.count == 1) {
    full.random.blocks = pattern.front();
    if (!full.within.empty()) full.within.blocks = pattern.back();
    return full;
  }
  const systems::Layout layout(std::make_shared<const Spec>(full), levels);
  const std::vector<CovarianceComponent> components = layout.components();
  for (std::size_t k = 0; k < components.size(); ++k) {
    const std::vector<int>& members = components[k].covariance.random().positions;
    for (int i = 0; i < std::ssize(members); ++i) {
      for (int j = 0; j <= i; ++j) {
        const auto has_both = [&](const std::vector<int>& block) {
          return contains(block, members[i]) && contains(block, members[j]);
        };
        if (std::none_of(pattern[k].begin(), pattern[k].end(), has_both))
          full.fixed.push_back(
              {layout.parameters[components[k].covariance.position_of(i, j)].name, 0, full.place});
      }
    }
  }
  return full;
}

Populations populations_of(const Spec& spec, const Levels& levels,
                           const std::shared_ptr<const WeightedRows>& rows) {
  const auto layout =
      std::make_shared<const systems::Layout>(std::make_shared<const Spec>(spec), levels);
  return {layout->parameters, systems::estimands_of(layout, rows), layout->components(),
          layout->classes};
}

Vector linear_ranges_of(const Spec& spec, const Table& rows, const Vector& coefficients) {
  Vector slopes = Vector::Zero(coefficients.size());
  Vector curvatures = slopes;
  for (const systems::Alternative& alternative : spec.outcomes[0].alternatives) {
    const systems::Differentiated utility(alternative.utility, spec.parameters);
    const auto squares = [&](const Expression& formula) {
      const Vector values = to_vector(formula.evaluate(rows, utility.values_at(coefficients)));
      return values.array().isFinite().select(values, 0).squaredNorm();
    };
    for (std::size_t k = 0; !utility.linear && k < utility.names.size(); ++k) {
      slopes[utility.parameters[k]] += squares(utility.derivatives[k]);
      curvatures[utility.parameters[k]] +=
          squares(utility.derivatives[k].derivative(utility.names[k]));
    }
  }
  return (curvatures.array() > 0).select((slopes.array() / curvatures.array()).sqrt(), infinity);
}

class MixedLogit : public systems::SystemModel {
 public:
  MixedLogit(const Spec& spec, std::string unsampled)
      : SystemModel(spec), unsampled_(std::move(unsampled)) {}

  [[nodiscard]] std::vector<Offer> offers() const override {
    if (spec_->random.empty() || !spec_->random.hidden.empty())
      return {Offer::likelihood, Offer::posterior};
    return {Offer::posterior, Offer::likelihood};
  }

  [[nodiscard]] Structure structure() const override {
    Structure result = SystemModel::structure();
    result.unsampled = unsampled_;
    result.fixed_covariance = names_of(spec_->fixed);
    std::erase_if(result.fixed_covariance, [](const std::string& name) {
      return !name.starts_with("sd(") && !name.starts_with("corr(");
    });
    return result;
  }

  [[nodiscard]] Hierarchy hierarchy(const Table& data) const override {
    Problem pooled = bind_pooled(data);
    const auto rows = rows_to_average(*spec_, pooled.sample);
    const Levels levels = pooled.levels;
    const Spec full = with_full_matrices(*spec_);
    Spec bare = full;
    bare.effects.clear();
    bare.derived.clear();
    return {.pooled = std::move(pooled),
            .bind = std::bind_front(&SystemModel::bind, SystemModel(bare)),
            .stated = populations_of(*spec_, levels, rows),
            .patterned =
                [=](const std::optional<Pattern>& pattern) {
                  return populations_of(pattern ? with_pattern(full, levels, *pattern) : full,
                                        levels, rows);
                },
            .panel =
                [spec = spec_](const Sample& sample, const std::vector<int>& people) {
                  return mixed_logit::panel_of(*spec, sample, people);
                },
            .linear_ranges = std::bind_front(linear_ranges_of, *spec_)};
  }

  [[nodiscard]] Names describe() const override {
    Names text = SystemModel::describe();
    text[0] = "The model is a mixed logit.";
    return text;
  }

 private:
  [[nodiscard]] Problem bind_pooled(const Table& data) const {
    const SystemModel homogeneous(without_random(*spec_));
    if (spec_->classes.on.empty()) return homogeneous.bind(data, {.recentres = false});
    // What explains membership leaves rows out, and has levels.
    const Problem own = bind(data, {.recentres = false});
    Problem pooled = homogeneous.bind(own.sample.table(), {.recentres = false});
    pooled.sample = own.sample;
    pooled.levels = own.levels;
    return pooled;
  }

  std::string unsampled_;
};

}  // namespace

ReadModel read_logit;

std::shared_ptr<const Model> read_mixed_logit(const json::Node& model, Settings& settings) {
  const json::Section section(model, family_keys("mixed_logit"), settings, "model.");
  systems::SystemConfig config = systems::read_with_fixed_errors(section);
  Spec& spec = config.spec;
  if (!section.has("classes")) (void)section.at("random");
  // The samplers take only the conditional logit.
  if (!spec.is_one_choice() || !spec.latents.empty() || section.has("nests") ||
      section.has("heteroscedastic"))
    return read_logit(model, settings);
  spec.errors = logit::nested_errors({}, {});
  spec.kernel = mixed_logit::use_panel_kernel;
  return config.laid_out(std::make_shared<MixedLogit>(spec, why_unsampled(section, spec)));
}

}  // namespace covlab
