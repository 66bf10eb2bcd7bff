#include "models/common/derived.hpp"
#include "models/common/shapes.hpp"

namespace covlab {
namespace {

using Operation = Expression::Kind;

/// The parameters that classes differ in, by the keys of their names without a class.
std::map<std::string, int> split_parameters(const CommonLayout& layout) {
  std::map<std::string, int> split;
  for (const int p : layout.classes ? layout.classes->split() : std::vector<int>())
    split[parameter_key(without_class(layout.parameters[p].name))] = p;
  return split;
}

/// A formula that names the spread of the random coefficients has averaged over them itself.
bool names_a_spread(const CommonLayout& layout, const Names& names) {
  std::set<std::string> spreads;
  for (const RandomEffectsCovariance& covariance : layout.random_covariances) {
    for (const std::string& key : covariance.keys()) spreads.insert({key, without_class(key)});
  }
  return std::ranges::any_of(
      names, [&](const std::string& name) { return spreads.contains(parameter_key(name)); });
}

bool mentions_any(const Expression& formula, const Names& names) {
  return std::ranges::any_of(names,
                             [&](const std::string& name) { return formula.mentions(name); });
}

bool is_linear_in_all(const Expression& formula, const Names& names) {
  return std::ranges::none_of(names, [&](const std::string& name) {
    return mentions_any(formula.derivative(name), names);
  });
}

/// Whether any part of the formula, itself included, passes the test.
bool any_part(const Expression& formula, const std::function<bool(const Expression&)>& test) {
  return test(formula) || std::ranges::any_of(formula.operands(), [&](const Expression& operand) {
           return any_part(operand, test);
         });
}

bool has_corner_in(const Expression& formula, const Names& random) {
  return any_part(formula, [&](const Expression& part) {
    const std::array corners{Operation::abs, Operation::floor, Operation::step, Operation::min,
                             Operation::max};
    return (part.kind() >= Operation::less || contains(corners, part.kind())) &&
           mentions_any(part, random);
  });
}

/// A normal denominator has a density at 0, and so the ratio has no mean (Daly, Hess and Train
/// 2012).
bool divides_by_a_normal(const Expression& formula, const Names& random) {
  return any_part(formula, [&](const Expression& part) {
    return part.kind() == Operation::divide && mentions_any(part.operands()[1], random) &&
           is_linear_in_all(part.operands()[1], random);
  });
}

/// A ratio to a uniform or triangular coefficient has no mean if its range has 0 in it. The formula
/// then has no value.
Expression where_it_exists(Expression formula, const CommonSpec& spec) {
  for (const auto& [name, shape] : spec.shapes) {
    const bool divides = any_part(formula, [source = source_name(name)](const Expression& part) {
      return part.kind() == Operation::divide && part.operands()[1].mentions(source);
    });
    const Expression room = Expression::apply(
        Operation::sqrt, Expression::apply(Operation::abs, Expression::name(name)) -
                             Expression::name(spread_name(name)));
    if (divides) formula = formula * room / room;
  }
  return formula;
}

/// The deviations of the random coefficients that are named with their class, each in that class,
/// and of those that all classes share.
Normals deviations_in_classes(const CommonLayout& layout, const std::vector<int>& named) {
  const Normals all = layout.between + layout.within;
  const Classes& classes = layout.classes.value();
  const auto is_named = [&](int c, int p) {
    return contains(classes.split(), p) && contains(named, classes.positions(c)[p]);
  };
  Normals found;
  std::vector<int> left = named;
  for (int c = 0; c < classes.count(); ++c) {
    if (std::ranges::none_of(all.targets(), std::bind_front(is_named, c))) continue;
    const Normals own = all.moved(classes.positions(c)).of(left);
    std::erase_if(left, [targets = own.targets()](int p) { return contains(targets, p); });
    found = found + own;
  }
  return found;
}

Expression outside_means(const Expression& formula,
                         const std::function<Expression(const std::string&)>& replacement) {
  if (formula.kind() == Operation::mean) return formula;
  if (formula.kind() == Operation::name) return replacement(formula.word());
  return formula.rebuilt([&](const Expression& part) { return outside_means(part, replacement); });
}

Names names_outside_means(const Expression& formula) {
  Names names;
  (void)outside_means(formula, [&](const std::string& name) {
    add_once(names, name);
    return Expression::name(name);
  });
  return names;
}

}  // namespace

Population population_for(const std::shared_ptr<const CommonLayout>& layout,
                          const Expression& formula) {
  const Names names = formula.names();
  const std::map<std::string, int> split = split_parameters(*layout);
  Population population;
  std::vector<int> named;
  for (const std::string& name : names) {
    const int p = at_or(split, parameter_key(name), layout->parameters.position(name));
    if (p >= 0) named.push_back(p);
    if (split.contains(parameter_key(name))) population.coefficients[name] = p;
  }
  // A coefficient that is named with its class belongs to that class, whatever a person's is.
  Normals normals;
  bool is_within_classes = false;
  if (!names_a_spread(*layout, names)) {
    if (layout->classes && population.coefficients.empty())
      normals = deviations_in_classes(*layout, named);
    is_within_classes = !normals.empty();
    if (!is_within_classes) normals = (layout->between + layout->within).of(named);
  }
  Names random;
  for (const std::string& name : names) {
    const int p = at_or(population.coefficients, name, layout->parameters.position(name));
    if (!contains(normals.targets(), p) || (!is_within_classes && name != without_class(name)))
      continue;
    population.coefficients[name] = p;
    random.push_back(name);
  }
  if (population.coefficients.empty()) return {};
  if (divides_by_a_normal(formula, random))
    population.why_no_mean = "divides by a normal coefficient, and such a ratio has no mean";
  if (is_linear_in_all(formula, random) && !has_corner_in(formula, random)) normals = {};
  const Classes* classes = layout->classes && !is_within_classes ? &*layout->classes : nullptr;
  population.differs_by_row = classes != nullptr && classes->has_regressors();
  // `layout` keeps the classes alive.
  population.mean = [layout, classes, normals, is_smooth = !has_corner_in(formula, random)](
                        const Table& table, const Vector& natural,
                        const Population::AtCoefficients& of) {
    MeanPoints points{is_smooth};
    return population_mean(normals, classes, table, natural, of, points);
  };
  return population;
}

void add_derived(const CommonLayout& layout, int at, Estimands& estimands) {
  // By the key of a name without a class, its name in each class.
  std::map<std::string, Names> by_class;
  for (const auto& [key, p] : split_parameters(layout)) {
    for (int c = 0; c < layout.classes->count(); ++c)
      by_class[key].push_back(layout.parameters[layout.classes->positions(c)[p]].name);
  }
  const auto is_by_class = [&](const std::string& name) {
    return by_class.contains(parameter_key(name));
  };
  // The earlier formulas that differ between people. A mean of one is a mean of what it stands for.
  // A coefficient with a named distribution is the first of those.
  std::map<std::string, Expression> personal = layout.common->shapes;
  const auto written_out = [&](const std::string& name) {
    return at_or(personal, name, Expression::name(name));
  };
  const auto is_personal = [&](const std::string& name) {
    return contains(layout.common->random.names, without_class(name)) || personal.contains(name);
  };
  for (const auto& [name, stated] : layout.common->derived) {
    const Expression formula = stated.expression.with_means_named([&](const Expression& inner) {
      return Expression::apply(Operation::mean,
                               where_it_exists(outside_means(inner, written_out), *layout.common));
    });
    const Names outer = names_outside_means(formula);
    const bool has_classes = std::ranges::any_of(outer, is_by_class);
    Names own;
    for (int c = 0; c < (has_classes ? layout.classes->count() : 1); ++c) {
      own.push_back(has_classes ? name + class_suffix(c) : name);
      const Expression in_class = outside_means(formula, [&](const std::string& used) {
        return Expression::name(is_by_class(used) ? by_class.at(parameter_key(used))[c] : used);
      });
      estimands.derive({.name = own.back(), .kind = Parameter::Kind::derived},
                       {in_class, stated.place}, at++);
    }
    if (has_classes) by_class[parameter_key(name)] = own;
    if (has_classes || (std::ranges::any_of(outer, is_personal) && !names_a_spread(layout, outer)))
      personal[name] = outside_means(formula, written_out);
  }
}

}  // namespace covlab
