using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Binding;

/// <summary>What the meaning of a statement depends on besides its text, and what binding it has come across.</summary>
/// <param name="timeZone">The option <c>TimeZone</c>.</param>
/// <param name="readsDecimals">Whether a literal such as 0.1 is a decimal. Otherwise it is a double.</param>
internal sealed class SqlSettings(string? timeZone, bool readsDecimals = true)
{
    public const string UtcDaysNotice = "Zoned times were cut into UTC's days. For another zone's, give `TimeZone`, such as Asia/Tokyo.";

    public ZoneBinder Zones { get; } = new(timeZone);

    /// <summary>What <c>random()</c> follows.</summary>
    public long Seed { get; init; }

    /// <summary>What <c>now()</c> gives. Without it, an expression may not ask for the time.</summary>
    public DateTimeOffset? Now { get; init; }

    /// <summary>The values of <c>$name</c>, each as a type and a text that is cast to it.</summary>
    public IReadOnlyList<(string Name, DataType Type, string? Text)> Parameters { get; init; } = [];

    public bool HasDecimalLiterals { get; private set; }

    /// <summary>Whether an error is one that reading the literals as doubles may avoid.</summary>
    public static bool IsDecimalOverflow(MiningException error) =>
        error.Code == ErrorCodes.BadSql && error.Message.Contains($" decimal({Decimals.MaxPrecision},", StringComparison.Ordinal);

    public Expr Literal(DecimalDigits digits)
    {
        Expr? exact = readsDecimals ? DecimalBinder.Literal(digits.Text) : null;
        HasDecimalLiterals |= exact is not null;
        return exact ?? Expr.Double(double.Parse(digits.Text, CultureInfo.InvariantCulture));
    }
}
