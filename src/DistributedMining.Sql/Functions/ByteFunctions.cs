using System.Text;
using System.Text.Unicode;

namespace DistributedMining.Sql.Functions;

/// <summary>
/// Functions of byte strings. The binder converts those that are held as text to hexadecimal where a function needs that.
/// </summary>
internal static class ByteFunctions
{
    private const DataType Hex = DataType.HexBytes, Text = DataType.Text;

    public static IEnumerable<Function> All() =>
    [
        Function.ByRow("octet_length", [Hex], DataType.Integer, (x, result, i) => result.Output[i] = x[0].Text(i).Length / 2),
        Function.ByRow("octet_length", [Text], DataType.Integer, (x, result, i) => result.Output[i] = x[0].Text(i).Length),
        Function.ByRow("hex", [Hex], Text, (x, result, i) => result.Set(i, x[0].Get<string>(i).ToUpperInvariant())),
        Function.ByRow("hex", [Text], Text, (x, result, i) => result.Set(i, Convert.ToHexString(x[0].Text(i)))),
        Function.ByRow("unhex", [Text], Hex, (x, result, i) => result.Set(i, Digits(x[0].Get<string>(i)))),
        Function.ByRow("encode", [Text], DataType.Bytes, (x, result, i) => result.SetText(i, x[0].Text(i))),
        Function.ByRow("decode", [Hex], Text, (x, result, i) => result.Set(i, Decode(x[0].Get<string>(i))
            ?? throw new BadValueException("decode needs bytes that are UTF-8. Use hex for others."))),
        Function.ByRow("decode", [DataType.Bytes], Text, (x, result, i) => result.SetText(i, x[0].Text(i))),
    ];

    /// <summary>The text that some hexadecimal bytes spell; null if they are not UTF-8.</summary>
    public static string? Decode(string hex) =>
        Convert.FromHexString(hex) is var bytes && Utf8.IsValid(bytes) ? Encoding.UTF8.GetString(bytes) : null;

    /// <summary>The bytes of a literal such as <c>a\xFF</c>, in hexadecimal; null if an escape is cut short.</summary>
    public static string? Unescape(ReadOnlySpan<byte> text)
    {
        var hex = new StringBuilder();
        for (int at = 0; at < text.Length; at++)
        {
            byte value = text[at];
            if (value == '\\' && !(text[at..] is [_, (byte)'x', _, _, ..]
                && byte.TryParse(text.Slice(at + 2, 2), NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture, out value)))
            {
                return null;
            }

            at += text[at] == '\\' ? 3 : 0;
            hex.Append(CultureInfo.InvariantCulture, $"{value:x2}");
        }

        return hex.ToString();
    }

    private static string Digits(string text) => text.All(char.IsAsciiHexDigit)
        ? text.ToLowerInvariant().PadLeft((text.Length + 1) & ~1, '0')
        : throw new BadValueException($"'{Conversions.Shorten(text)}' is not hexadecimal.");
}
