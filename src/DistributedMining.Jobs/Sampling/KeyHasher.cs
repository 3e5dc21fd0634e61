using System.Text;
using System.Text.Json;
using DistributedMining.Core.Sampling;
using DistributedMining.Formats.Values;

namespace DistributedMining.Jobs.Sampling;

/// <summary>
/// Hashes a key by its value, whatever its column's type. One odd row turns a column of numbers, dates or booleans into text, or one of
/// dates into timestamps, and the other rows must keep their parts.
/// </summary>
/// <param name="type">The column's type.</param>
/// <param name="seed">The job's seed.</param>
/// <param name="dayFirst">The order of the column's dates, which settles a text such as 01/02/2024; null leaves that a text.</param>
internal sealed class KeyHasher(ColumnType type, long seed, bool? dayFirst)
{
    private static readonly Spelling Usual = new(new ReadOptions());
    private readonly byte[] buffer = new byte[RowKeys.NumberLength];

    /// <summary>What a text shows of the order of day and month.</summary>
    public static Seen DateOrderOf(ReadOnlySpan<byte> text) =>
        TimeText.Classify(Spelling.Trim(text), Usual) & (Seen.DayFirst | Seen.MonthFirst);

    /// <param name="key">One column's value, as <see cref="RowKeys"/> encodes it.</param>
    public ulong Hash(ReadOnlySpan<byte> key) => RowKeys.Hash(Canonical(key), seed);

    /// <summary>The same bytes for every form of a value, valid until the next call.</summary>
    public ReadOnlySpan<byte> Canonical(ReadOnlySpan<byte> key)
    {
        ReadOnlySpan<byte> value = RowKeys.ValueOf(key);
        return type switch
        {
            _ when value.IsEmpty => key,
            ColumnType.Timestamp => OfTime(RowKeys.NumberOf(key)),
            ColumnType.Json when value[0] == '"' => OfJsonString(value),
            ColumnType.Text or ColumnType.Json => OfText(value, key),
            _ => key,
        };
    }

    /// <summary>Midnight is its date.</summary>
    private ReadOnlySpan<byte> OfTime(long microseconds) =>
        RowKeys.Of(microseconds % Epoch.MicrosecondsPerDay == 0 ? microseconds / Epoch.MicrosecondsPerDay : microseconds, buffer);

    private ReadOnlySpan<byte> OfJsonString(ReadOnlySpan<byte> json)
    {
        byte[] text = json[1..^1].ToArray();
        try
        {
            text = json.Contains((byte)'\\') ? Encoding.UTF8.GetBytes(JsonElement.Parse(json).GetString()!) : text;
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            // Half a surrogate pair has no UTF-8, so its escape stands for it.
        }

        return OfText(text, RowKeys.OfText(text));
    }

    /// <summary>The value that the readers would make of the text in a column of its like, or else the text's own key.</summary>
    private ReadOnlySpan<byte> OfText(ReadOnlySpan<byte> text, ReadOnlySpan<byte> key)
    {
        text = Spelling.Trim(text);
        Seen kind = text.IsEmpty ? Seen.Text : Usual.Classify(text);

        // Codes such as 007, and integers beyond 64 bits, are always read as text.
        if ((kind & (Seen.Text | Seen.Code | Seen.HugeInteger | Seen.Address)) != 0)
        {
            return key;
        }

        if (kind == Seen.NullWord)
        {
            return RowKeys.Null;
        }

        if (kind is Seen.Boolean or Seen.Yes or Seen.No)
        {
            return RowKeys.Of(Spelling.ParseBoolean(text), buffer);
        }

        bool decimalComma = kind.HasFlag(Seen.CommaOnly);
        if ((kind & (Seen.Integer | Seen.LongInteger)) != 0 && NumberText.TryInteger(text, decimalComma, out long whole))
        {
            return RowKeys.Of(whole, buffer);
        }

        bool? order = kind.HasFlag(Seen.EitherOrder) ? dayFirst : kind.HasFlag(Seen.DayFirst);
        if (TimeText.TryParse(text, Usual, order, out long microseconds, out _))
        {
            return OfTime(microseconds);
        }

        return NumberText.TryDouble(text, decimalComma, out double number) ? RowKeys.Of(RowKeys.Canonical(number), buffer) : key;
    }
}
