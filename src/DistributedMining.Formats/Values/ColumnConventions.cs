using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Values;

/// <summary>Finds the decimal marks and the orders of day and month that a dataset should remember of a read.</summary>
internal static class ColumnConventions
{
    public static ReadProfile Of((ColumnPlan Plan, TypeEvidence Evidence)[] columns, ReadSettings settings)
    {
        bool isAppend = settings.Context.ReadProfile is not null;
        (string Name, Conventions Shown)[] found =
            [.. columns.Select(column => (column.Plan.Field.Name, Shown(column.Plan, column.Evidence, isAppend)))];
        Conventions all = found.Aggregate(Conventions.None, (union, column) => union | column.Shown);
        Conventions disputed = (all.HasFlag(Conventions.Decimals) ? Conventions.Decimals : 0)
            | (all.HasFlag(Conventions.Dates) ? Conventions.Dates : 0);
        Conventions usual = Mark(settings.Spelling.DecimalComma) | Order(settings.Spelling.DayFirst);
        Dictionary<string, Conventions> exceptions = [];
        foreach ((string name, Conventions shown) in found)
        {
            if ((shown & disputed) != 0 || settings.ReadProfile.ExceptionFor(name) != Conventions.None)
            {
                exceptions[Names.Fold(name)] = shown;
            }
            else
            {
                usual |= shown;
            }
        }

        return new ReadProfile { Usual = usual, Exceptions = exceptions };
    }

    /// <summary>A first load's guesses count too, so that the dataset stays of one piece. An append adds only what it is sure of.</summary>
    private static Conventions Shown(ColumnPlan plan, TypeEvidence seen, bool isAppend)
    {
        Seen marks = Seen.PointOnly | Seen.CommaOnly | (isAppend ? 0 : Seen.PointEither | Seen.CommaEither);
        Seen orders = Seen.DayFirst | Seen.MonthFirst | (isAppend ? 0 : Seen.EitherOrder);
        return plan.Field.Type switch
        {
            ColumnType.Integer or ColumnType.Double when seen.Has(marks) => Mark(plan.DecimalComma),
            ColumnType.Date or ColumnType.Timestamp when seen.Has(orders) => Order(plan.DayFirst),
            _ => Conventions.None,
        };
    }

    private static Conventions Mark(bool? isComma) =>
        isComma switch { true => Conventions.DecimalComma, false => Conventions.DecimalPoint, null => Conventions.None };

    private static Conventions Order(bool? isDayFirst) =>
        isDayFirst switch { true => Conventions.DayFirst, false => Conventions.MonthFirst, null => Conventions.None };
}
