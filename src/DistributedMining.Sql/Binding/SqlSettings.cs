using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Binding;

/// <summary>What the meaning of a statement depends on besides its text, and what binding it has come across.</summary>
/// <param name="timeZone">The option <c>TimeZone</c>.</param>
/// <param name="readsDecimals">Whether a literal such as 0.1 is a decimal. Otherwise it is a double.</param>
internal sealed class SqlSettings(string? timeZone, bool readsDecimals = true)
{
    public const string UtcDaysNotice = "Zoned times were cut into UTC's days. For another zone's, give `TimeZone`, such as Asia/Tokyo.";

    public ZoneBinder Zones { get; } = new(timeZone);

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
