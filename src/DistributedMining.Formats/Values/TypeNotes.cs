using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Values;

/// <summary>Tells the user of every guess about a column that could be wrong, and of the flag that settles it.</summary>
internal static class TypeNotes
{
    private const int LongList = 16;

    public static void Add(Notes notes, TypeRules rules, (ColumnPlan Plan, TypeEvidence Evidence)[] columns)
    {
        Guess("decimal commas in", (plan, _) => plan.Field.IsNumeric && plan.DecimalComma && !InheritsMark(plan));
        Guess("percent signs dropped in", (plan, seen) => plan.Field.IsNumeric && seen.Has(Seen.Percent));
        Guess("currency signs dropped in", (plan, seen) => plan.Field.IsNumeric && seen.Has(Seen.Currencies));
        Guess("day-first dates in", (plan, seen) => HasOwnOrder(plan, seen) && plan.DayFirst == true);
        Guess("month-first dates in", (plan, seen) => HasOwnOrder(plan, seen) && plan.DayFirst == false);
        Guess("decimal commas as in the dataset for", (plan, _) => InheritsMark(plan) && plan.DecimalComma);
        Guess("decimal points as in the dataset for", (plan, _) => InheritsMark(plan) && !plan.DecimalComma);
        Guess("day-first dates as in the dataset for", (plan, _) => InheritsOrder(plan) && plan.DayFirst == true);
        Guess("month-first dates as in the dataset for", (plan, _) => InheritsOrder(plan) && plan.DayFirst == false);
        Spelling spelling = rules.Spelling;
        if (spelling.InheritsDateFormat)
        {
            Guess(
                $"dates of the form {spelling.ReadProfile.DateFormat} as in the dataset for",
                (plan, seen) => IsDate(plan) && seen.Has(Seen.Patterned));
        }

        if (spelling.InheritsNulls)
        {
            notes.Follow($"NULL for {Notes.List(spelling.ReadProfile.Nulls)}");
        }

        Guess("words such as NA read as NULL in", (plan, seen) =>
            plan.Field.Type is not (ColumnType.Text or ColumnType.Json) && seen.Has(Seen.NullWord));
        Guess(
            "NaN kept as a number in",
            (plan, seen) => plan.Field.Type == ColumnType.Double && seen.Has(Seen.NotANumber),
            " (it makes sums and means NaN; `Nulls = NaN` reads it as NULL)");
        Guess("empty lists read as NULL in", (plan, seen) => plan.Field.Type == ColumnType.Vector && seen.Has(Seen.EmptyList));
        Guess("digits kept as text in", (plan, seen) =>
            plan is { IsForced: false, Field.Type: ColumnType.Text } && seen.Has(Seen.Code) && !seen.Has(Seen.Text));
        Guess("bytes shown as hexadecimal in", (plan, _) => plan.IsHex);
        if (columns.Count(column => column.Plan.Position < 0) is int dropped and > 0)
        {
            notes.Guess($"{Display.Count(dropped, "empty unnamed column")} left out");
        }

        foreach ((ColumnPlan plan, TypeEvidence seen) in columns)
        {
            if ((plan.Field.Type == ColumnType.Text ? WhyText(plan, seen) : Doubt(plan, seen, rules)) is var (kind, example, message)
                && !notes.Labels.Contains(example.Value))
            {
                notes.Warn(kind, Sentence(plan, example, message));
            }
        }

        void Guess(string what, Func<ColumnPlan, TypeEvidence, bool> applies, string advice = "")
        {
            string[] names = [.. columns.Where(column => applies(column.Plan, column.Evidence)).Select(column => column.Plan.Field.Name)];
            if (names.Length > 0)
            {
                notes.Remark($"{what} {Notes.List(names)}{advice}");
            }
        }
    }

    /// <summary>For a feed: a warning if a column's numbers could be fractions or thousands, or if earlier feeds settled that.</summary>
    public static string? DecimalWarning(ColumnPlan plan, TypeEvidence seen, TypeRules rules)
    {
        if (DecimalDoubt(plan, seen, rules) is var (_, example, message))
        {
            return Sentence(plan, example, message);
        }

        return InheritsMark(plan) && plan.DecimalComma
            ? $"Column {Notes.Quote(plan.Field.Name)} is read with decimal commas, as in the earlier feeds. `Decimal` overrules that."
            : null;
    }

    /// <summary>The column's name, if it can be typed into a shell as it is.</summary>
    public static string Name(ColumnPlan plan) =>
        plan.Field.Name.Length <= 40 && plan.Field.Name.All(letter => char.IsLetterOrDigit(letter) || letter == '_')
            ? plan.Field.Name
            : "NAME";

    private static string Sentence(ColumnPlan plan, Example example, string message) =>
        $"{example.Place}: {Notes.Quote(example.Value)} in column {Notes.Quote(plan.Field.Name)} {message}";

    private static bool IsDate(ColumnPlan plan) => plan.Field.Type is ColumnType.Date or ColumnType.Timestamp;

    private static bool InheritsMark(ColumnPlan plan) => plan.Field.IsNumeric && plan.Inherited.HasFlag(Conventions.Decimals);

    private static bool InheritsOrder(ColumnPlan plan) => IsDate(plan) && plan.Inherited.HasFlag(Conventions.Dates);

    private static bool HasOwnOrder(ColumnPlan plan, TypeEvidence seen) =>
        IsDate(plan) && !InheritsOrder(plan) && seen.Has(Seen.DayFirst | Seen.MonthFirst | Seen.EitherOrder);

    private static (string Kind, Example Value, string Message)? WhyText(ColumnPlan plan, TypeEvidence seen)
    {
        const string SoText = "so the column is text.";
        string type = TypeOfMost(seen);
        string remedy = $"If it means NULL, give `Nulls`. To set such rows aside, give `Types = {Name(plan)}={type}` with `Rejects`.";
        Seen otherMark = plan.DecimalComma ? Seen.PointOnly : Seen.CommaOnly;
        return seen switch
        {
            _ when plan.IsForced || plan.IsHex => null,
            _ when seen.Has(Seen.Text) && IsShortenedArray(seen.First(Seen.Text).Value) => ("ragged", seen.First(Seen.Text),
                $"is an array that NumPy printed without its middle, {SoText} Write the file again with lists (tolist), or as Parquet."),
            _ when seen.Has(Seen.Text) && seen.TextIsStray =>
                ("stray", seen.First(Seen.Text), $"is not a {(type == "double" ? "number" : type)}, {SoText} {remedy}"),
            _ when seen.Has(Seen.Text | Seen.Code) => null,
            _ when TypeRules.Families(seen) > 1 =>
                ("stray", seen.FirstOutside(
                    Seen.Booleans, Seen.Numbers, Seen.Dates, Seen.Vector), $"is unlike the values before it, {SoText} {remedy}"),
            _ when seen.Has(Seen.Ragged) =>
                ("ragged", seen.First(Seen.Ragged), $"differs in length from the vectors before it, {SoText} {VectorRemedy(plan)}"),
            _ when seen.Has(Seen.EmptyList) && TypeRules.Families(seen) > 0 =>
                ("stray", seen.First(Seen.EmptyList), $"is unlike the other values, {SoText} {remedy}"),
            _ when TypeRules.HasMixedUnits(seen) =>
                ("units", seen.FirstOutside(Seen.Percent, Seen.Dollar, Seen.Euro, Seen.Pound, Seen.OtherCurrency),
                    $"is in another unit than the values before it, {SoText} To drop the signs, give `Types = {Name(plan)}=double`."),
            _ when seen.Has(otherMark) =>
                ("decimal", seen.First(otherMark), $"has another decimal mark than the rest, {SoText} Check `Decimal`."),
            _ when seen.Has(Seen.HugeInteger) => ("digits", seen.First(Seen.HugeInteger),
                $"is too long for an integer, {SoText} To round it, give `Types = {Name(plan)}=double`."),
            _ when seen.Has(Seen.DayFirst | Seen.MonthFirst) =>
                ("dates", OddDate(plan, seen), $"has its day and month the other way round, {SoText} Check `DateFormat`."),
            _ when seen.Has(Seen.EitherOrder) => ("dates", seen.First(Seen.EitherOrder),
                $"reads both as day/month and as month/day, {SoText} Give `DateFormat = dmy` or mdy."),
            _ => null,
        };
    }

    private static string TypeOfMost(TypeEvidence seen) => seen switch
    {
        _ when seen.Has(Seen.Numbers) => "double",
        _ when seen.Has(Seen.Time) => "timestamp",
        _ when seen.Has(Seen.Date) => "date",
        _ when seen.Has(Seen.Vector) => "vector",
        _ => "boolean",
    };

    private static bool IsShortenedArray(string text) =>
        text.StartsWith('[') && text.IndexOf("...", StringComparison.Ordinal) is int gap and > 1
        && VectorText.TryParse(System.Text.Encoding.UTF8.GetBytes(text[..gap].TrimEnd(' ', ',', '\n') + "]"), []);

    /// <summary>Long lists of numbers are vectors more often than not. Short ones must nearly all agree in length.</summary>
    private static bool IsNearlyVectors(TypeEvidence seen) => seen.Has(Seen.Vector) && seen.Has(Seen.Ragged | Seen.Json)
        && (seen.OddListIsStray || (seen.Dimension >= LongList && !seen.Has(Seen.Json)));

    private static string VectorRemedy(ColumnPlan plan) => $"To set such rows aside, give `Types = {Name(plan)}=vector` with `Rejects`.";

    private static Example OddDate(ColumnPlan plan, TypeEvidence seen) => plan.DayFirst is { } dayFirst
        ? seen.First(dayFirst ? Seen.MonthFirst : Seen.DayFirst)
        : seen.FirstOutside(Seen.DayFirst, Seen.MonthFirst);

    private static (string Kind, Example Value, string Message)? DecimalDoubt(ColumnPlan plan, TypeEvidence seen, TypeRules rules)
    {
        bool mayHaveHadCommas = rules.Spelling.ReadProfile.IsUnsureOfDecimals(plan.Field.Name);
        // A lone 1.234 is taken at its word, unless semicolons or earlier rows hint at a country where it means thousands.
        Seen doubtful = Seen.CommaEither | (seen.Has(Seen.Semicolons) || plan.DecimalComma || mayHaveHadCommas ? Seen.PointEither : 0);
        // A file that turns to commas between its fields may well have turned to decimal points too.
        bool hasTurned = plan.DecimalComma && seen.Has(Seen.BetweenCommas) && rules.Spelling.ReadProfile.Delimiter is not [(byte)','];
        bool isSettled = rules.IsDecimalGiven || seen.Has(Seen.PointOnly | Seen.CommaOnly) || (InheritsMark(plan) && !hasTurned)
            || (rules.TableComma is { } comma && (!comma || seen.Has(Seen.Semicolons)));
        if (!plan.Field.IsNumeric || !seen.Has(doubtful) || isSettled)
        {
            return null;
        }

        Example example = seen.First(doubtful);
        bool isFraction = plan.DecimalComma == example.Value.Contains(',');
        return ("decimal", example, $"could be a fraction or thousands, and was read as {(isFraction ? "a fraction" : "thousands")}. "
            + $"If that is wrong, give `Decimal = '{(plan.DecimalComma ? '.' : ',')}'`.");
    }

    private static (string Kind, Example Value, string Message)? Doubt(ColumnPlan plan, TypeEvidence seen, TypeRules rules)
    {
        if (DecimalDoubt(plan, seen, rules) is { } doubt)
        {
            return doubt;
        }

        string keep = $"To keep them, give `Types = {Name(plan)}=text`.";
        return plan.Field.Type switch
        {
            _ when seen.Has(Seen.Rounded) => ("digits", seen.First(Seen.Rounded), $"was rounded to fit the type {plan.Field.ExactType}."),
            _ when seen.Has(Seen.FineTime) && plan.Field.DataType.Plain is DataType.Timestamp or DataType.Double =>
                ("time", seen.First(Seen.FineTime),
                "was cut to whole microseconds." + (plan.Field.FileType is null ? "" : " Parquet and Arrow output keep the rest.")),
            ColumnType.Double when !plan.Field.DataType.IsDecimal && seen.Has(Seen.LongInteger | Seen.HugeInteger) =>
                ("digits", seen.First(Seen.LongInteger | Seen.HugeInteger), $"loses digits as a double. {keep}"),
            ColumnType.Double or ColumnType.Integer when !plan.IsForced && seen.Has(Seen.Percent) && seen.Has(Seen.Unitless) =>
                ("units", seen.First(Seen.Unitless), $"has no percent sign, though others do. The signs were dropped. {keep}"),
            ColumnType.Json when !plan.IsForced && IsNearlyVectors(seen) => ("ragged", seen.First(Seen.Ragged | Seen.Json),
                Invariant($"is not a list of {seen.Dimension} numbers like the first, so the column is json. {VectorRemedy(plan)}")),
            _ => null,
        };
    }
}
