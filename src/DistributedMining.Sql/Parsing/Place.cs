namespace DistributedMining.Sql.Parsing;

/// <summary>A spot in SQL text. Lines and columns count from 1; the default value is nowhere.</summary>
internal readonly record struct Place(int Line, int Column)
{
    public override string ToString() => FormattableString.Invariant($"line {Line}, column {Column}");

    /// <summary>An error that was met while rows were read, when the text is no longer at hand.</summary>
    public MiningException Failure(string message) => new(ErrorCodes.BadSql, Line == 0 ? message : $"{message} (at {this})");
}

/// <summary>A mistake in SQL text. <see cref="Locate"/> turns it into an error that shows the line.</summary>
internal sealed class SqlMistakeException(Place place, string message, string code = ErrorCodes.BadSql) : Exception(message)
{
    private const int Margin = 50;

    private Place Place { get; } = place;

    private string Code { get; } = code;

    /// <summary>The same mistake, at the place where a statement uses the view that has it.</summary>
    public SqlMistakeException InView(string view, Place use) => new(use, $"In the view '{view}': {Message}", Code);

    public static T Locate<T>(string sql, Func<T> read, int firstLine = 1)
    {
        try
        {
            return read();
        }
        catch (SqlMistakeException mistake)
        {
            if (sql.Split('\n').ElementAtOrDefault(mistake.Place.Line - firstLine)?.TrimEnd('\r') is not { } line)
            {
                throw new MiningException(mistake.Code, mistake.Message);
            }

            int column = Math.Min(mistake.Place.Column - 1, line.Length), from = Math.Max(0, column - Margin);
            string shown = string.Concat(line[from..Math.Min(line.Length, column + Margin)].Select(c => char.IsControl(c) ? ' ' : c));
            throw new MiningException(mistake.Code,
                $"{mistake.Message}\nAt {mistake.Place}:\n  {shown}\n  {new string(' ', column - from)}^");
        }
    }
}

/// <summary>Bounds that keep parsing, planning and messages within the stack and in linear time.</summary>
internal static class SqlLimits
{
    public const int Depth = 200;
    public const int Terms = 200_000;
    public const int Relations = 500;
    public const int GroupingSets = 256, PivotColumns = 4096;

    public static SqlMistakeException TooManyGroupings(Place place) =>
        new(place, $"There are more than {GroupingSets} grouping sets. List those that you need with GROUPING SETS.", ErrorCodes.Limit);

    public static SqlMistakeException TooDeep(Place place) =>
        new(place, $"The SQL nests more than {Depth} levels deep. Group a long chain with parentheses, or keep a part with `As`.",
            ErrorCodes.Limit);
}
