using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Values;

/// <summary>Tells the user of every guess about a column that could be wrong, and of the flag that settles it.</summary>
internal static class TypeNotes
{
    public static void Add(Notes notes, TypeRules rules, (ColumnPlan Plan, Evidence Evidence)[] columns)
    {
        Guess("decimal commas in", (plan, _) => plan.Field.IsNumeric && plan.DecimalComma);
        Guess("percent signs dropped in", (plan, seen) => plan.Field.IsNumeric && seen.Has(Seen.Percent));
        Guess("currency signs dropped in", (plan, seen) => plan.Field.IsNumeric && seen.Has(Seen.Currencies));
        Guess("day-first dates in", (plan, seen) => IsDate(plan) && plan.DayFirst == true && seen.Has(Seen.DayFirst | Seen.EitherOrder));
        Guess(
            "month-first dates in", (plan, seen) => IsDate(plan) && plan.DayFirst == false && seen.Has(Seen.MonthFirst | Seen.EitherOrder));
        Guess("words such as NA read as NULL in", (plan, seen) =>
            plan.Field.Type is not (ColumnType.Text or ColumnType.Json) && seen.Has(Seen.NullWord));
        Guess("digits kept as text in", (plan, seen) =>
            plan is { IsForced: false, Field.Type: ColumnType.Text } && seen.Has(Seen.Code) && !seen.Has(Seen.Text));
        Guess("bytes shown as hexadecimal in", (plan, _) => plan.IsHex);
        if (columns.Count(column => column.Plan.Position < 0) is int dropped and > 0)
        {
            notes.Guess($"{Notes.Counted(dropped, "empty unnamed column")} left out");
        }

        foreach ((ColumnPlan plan, Evidence seen) in columns)
        {
            if ((plan.Field.Type == ColumnType.Text ? WhyText(plan, seen) : Doubt(plan, seen, rules)) is var (kind, example, message))
            {
                notes.Warn(kind, $"{example.Place}: {Notes.Quote(example.Value)} in column {Notes.Quote(plan.Field.Name)} {message}");
            }
        }

        void Guess(string what, Func<ColumnPlan, Evidence, bool> applies)
        {
            string[] names = [.. columns.Where(column => applies(column.Plan, column.Evidence)).Select(column => column.Plan.Field.Name)];
            if (names.Length > 0)
            {
                notes.Remark($"{what} {Notes.List(names)}");
            }
        }
    }

    /// <summary>The column's name, if it can be typed into a shell as it is.</summary>
    private static string Name(ColumnPlan plan) =>
        plan.Field.Name.Length <= 40 && plan.Field.Name.All(letter => char.IsLetterOrDigit(letter) || letter == '_')
            ? plan.Field.Name
            : "NAME";

    private static bool IsDate(ColumnPlan plan) => plan.Field.Type is ColumnType.Date or ColumnType.Timestamp;

    private static (string Kind, Example Value, string Message)? WhyText(ColumnPlan plan, Evidence seen)
    {
        const string SoText = "so the column is text.";
        string type = seen.Has(Seen.Numbers) ? "double" : seen.Has(Seen.Time) ? "timestamp" : seen.Has(Seen.Date) ? "date" : "boolean";
        string remedy = $"If it means NULL, give --null. To set such rows aside, give --types {Name(plan)}={type} with --rejects.";
        Seen otherMark = plan.DecimalComma ? Seen.PointOnly : Seen.CommaOnly;
        return seen switch
        {
            _ when plan.IsForced || plan.IsHex => null,
            _ when seen.Has(Seen.Text) && seen.TextIsStray =>
                ("stray", seen.First(Seen.Text), $"is not a {(type == "double" ? "number" : type)}, {SoText} {remedy}"),
            _ when seen.Has(Seen.Text | Seen.Code) => null,
            _ when TypeRules.Families(seen) > 1 =>
                ("stray", seen.Spoiler(
                    Seen.Booleans, Seen.Numbers, Seen.Dates, Seen.Vector), $"is unlike the values before it, {SoText} {remedy}"),
            _ when seen.Has(Seen.Ragged) => ("ragged", seen.First(Seen.Ragged), $"differs in length from the vectors before it, {SoText}"),
            _ when TypeRules.HasMixedUnits(seen) =>
                ("units", seen.Spoiler(Seen.Percent, Seen.Dollar, Seen.Euro, Seen.Pound, Seen.OtherCurrency),
                    $"is in another unit than the values before it, {SoText} To drop the signs, give --types {Name(plan)}=double."),
            _ when seen.Has(otherMark) =>
                ("decimal", seen.First(otherMark), $"has another decimal mark than the rest, {SoText} Check --decimal."),
            _ when seen.Has(Seen.HugeInteger) => ("digits", seen.First(Seen.HugeInteger),
                $"is too long for an integer, {SoText} To round it, give --types {Name(plan)}=double."),
            _ when seen.Has(Seen.DayFirst | Seen.MonthFirst) =>
                ("dates", OddDate(plan, seen), $"has its day and month the other way round, {SoText} Check --date-format."),
            _ when seen.Has(Seen.EitherOrder) => ("dates", seen.First(Seen.EitherOrder),
                $"reads both as day/month and as month/day, {SoText} Give --date-format dmy or mdy."),
            _ => null,
        };
    }

    private static Example OddDate(ColumnPlan plan, Evidence seen) => plan.DayFirst is { } dayFirst
        ? seen.First(dayFirst ? Seen.MonthFirst : Seen.DayFirst)
        : seen.Spoiler(Seen.DayFirst, Seen.MonthFirst);

    private static (string Kind, Example Value, string Message)? Doubt(ColumnPlan plan, Evidence seen, TypeRules rules)
    {
        // A lone 1.234 is taken at its word, unless semicolons hint at a country where it means thousands.
        Seen doubtful = Seen.CommaEither | (seen.Has(Seen.Semicolons) || plan.DecimalComma ? Seen.PointEither : 0);
        bool isSettled = rules.IsDecimalGiven || seen.Has(Seen.PointOnly | Seen.CommaOnly)
            || (rules.TableComma is { } comma && (!comma || seen.Has(Seen.Semicolons)));
        if (plan.Field.IsNumeric && seen.Has(doubtful) && !isSettled)
        {
            bool isFraction = plan.DecimalComma == seen.Has(Seen.CommaEither);
            return ("decimal", seen.First(
                doubtful), $"could be a fraction or thousands, and was read as {(isFraction ? "a fraction" : "thousands")}. "
                + $"If that is wrong, give --decimal '{(plan.DecimalComma ? '.' : ',')}'.");
        }

        string keep = $"To keep them, give --types {Name(plan)}=text.";
        return plan.Field.Type switch
        {
            ColumnType.Double when seen.Has(Seen.LongInteger | Seen.HugeInteger) =>
                ("digits", seen.First(Seen.LongInteger | Seen.HugeInteger), $"loses digits as a double. {keep}"),
            ColumnType.Double or ColumnType.Integer when !plan.IsForced && seen.Has(Seen.Percent) && seen.Has(Seen.Unitless) =>
                ("units", seen.First(Seen.Unitless), $"has no percent sign, though others do. The signs were dropped. {keep}"),
            ColumnType.Timestamp when seen.Has(Seen.FineTime) => ("time", seen.First(Seen.FineTime), "was cut to whole microseconds."),
            ColumnType.Json when seen.Has(Seen.Ragged) && !seen.Has(Seen.Json) && seen.Dimension >= 16 =>
                ("ragged", seen.First(Seen.Ragged), Invariant($"is not a list of {seen.Dimension} like the first, so the column is json.")),
            _ => null,
        };
    }
}
