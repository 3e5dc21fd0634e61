using System.Buffers;
using System.Numerics;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using DistributedMining.Formats.Arrow;
using DistributedMining.Formats.Json;
using DistributedMining.Formats.Values;
using static System.FormattableString;

namespace DistributedMining.Formats.Writing;

/// <summary>Makes Arrow values of JSON, as <see cref="ArrowNesting"/> writes it or as a user has.</summary>
internal static partial class JsonArrays
{
    private static readonly JsonReaderOptions Syntax = new() { MaxDepth = 2 * (ReadLimits.Nesting + 1) };

    /// <summary>The rows whose values don't have a nested type, with their JSON.</summary>
    public static IEnumerable<(int Row, string Value)> Misfits(Column values, FileType type)
    {
        var builder = new ArrowBuilder(type, isForParquet: false);
        var json = new ArrayBufferWriter<byte>();
        for (int row = 0; row < values.Length; row++)
        {
            json.ResetWrittenCount();
            JsonText.WriteValue(values, row, json);
            try
            {
                Append(builder, json.WrittenSpan);
                continue;
            }
            catch (MisfitException)
            {
                builder = new ArrowBuilder(type, isForParquet: false);
            }

            yield return (row, Encoding.UTF8.GetString(json.WrittenSpan));
        }
    }

    /// <exception cref="MisfitException">The value does not have the builder's type.</exception>
    public static void Append(ArrowBuilder builder, ReadOnlySpan<byte> json)
    {
        try
        {
            var reader = new Utf8JsonReader(json, Syntax);
            reader.Read();
            Append(builder, ref reader);
        }
        catch (Exception error) when (error is JsonException or FormatException or OverflowException or InvalidOperationException)
        {
            throw new MisfitException();
        }
    }

    private static void Append(ArrowBuilder builder, ref Utf8JsonReader reader)
    {
        switch (reader.TokenType)
        {
            case JsonTokenType.Null:
                builder.AppendNull();
                break;
            case not JsonTokenType.PropertyName when builder.Type.Extension == FileType.JsonExtension:
                builder.AppendBytes(Encoding.UTF8.GetBytes(JsonElement.ParseValue(ref reader).GetRawText()));
                break;
            case JsonTokenType.True or JsonTokenType.False:
                builder.AppendBoolean(reader.GetBoolean());
                break;
            case JsonTokenType.Number:
                AppendNumber(builder, reader.ValueSpan);
                break;
            case JsonTokenType.StartArray:
                AppendList(builder, ref reader);
                break;
            case JsonTokenType.StartObject when builder.Type.Format == "+m":
                AppendMap(builder, ref reader);
                break;
            case JsonTokenType.StartObject:
                AppendStruct(builder.Type.Format == "+s" ? builder : throw new MisfitException(), ref reader);
                break;
            default:
                AppendString(builder, ref reader);
                break;
        }
    }

    private static void AppendList(ArrowBuilder builder, ref Utf8JsonReader reader)
    {
        if (builder.Type.DataType == DataType.Interval
            && JsonSerializer.Deserialize<long[]>(ref reader) is [var months, var days, var rest])
        {
            builder.AppendInterval(checked((int)months), checked((int)days), rest);
            return;
        }

        if (SparkVectors.Matches(builder.ArrowType))
        {
            builder.Children[0].AppendInteger(SparkVectors.Dense);
            builder.Children[1].AppendNull();
            builder.Children[2].AppendNull();
            AppendList(builder.Children[3], ref reader);
        }
        else
        {
            ArrowBuilder items = builder.Type is { IsNested: true, Format: not ("+s" or "+m") }
                ? builder.Children[0]
                : throw new MisfitException();
            while (reader.Read() && reader.TokenType != JsonTokenType.EndArray)
            {
                Append(items, ref reader);
            }
        }

        builder.EndNested();
    }

    private static void AppendMap(ArrowBuilder builder, ref Utf8JsonReader reader)
    {
        ArrowBuilder entries = builder.Children[0];
        while (reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
        {
            if (entries.Children[0].Type.DataType is { IsNumber: false, Plain: DataType.Text or DataType.Date or DataType.Timestamp }
                || reader.ValueSpan is [(byte)'N' or (byte)'I', ..] or [(byte)'-', (byte)'I', ..])
            {
                AppendString(entries.Children[0], ref reader);
            }
            else
            {
                Append(entries.Children[0], Encoding.UTF8.GetBytes(reader.GetString()!));
            }

            reader.Read();
            Append(entries.Children[1], ref reader);
            entries.EndNested();
        }

        builder.EndNested();
    }

    private static void AppendStruct(ArrowBuilder builder, ref Utf8JsonReader reader)
    {
        ArrowBuilder[] members = builder.Children;
        for (int next = 0; reader.Read() && reader.TokenType == JsonTokenType.PropertyName; next++)
        {
            // Members mostly come in their order.
            int tried = 0;
            while (tried < members.Length
                && !(members[next %= members.Length].Count == builder.Count && reader.ValueTextEquals(members[next].Type.Name)))
            {
                (next, tried) = (next + 1, tried + 1);
            }

            reader.Read();
            Append(tried < members.Length ? members[next] : throw new MisfitException(), ref reader);
        }

        foreach (ArrowBuilder absent in members)
        {
            if (absent.Count == builder.Count)
            {
                absent.AppendNull();
            }
        }

        builder.EndNested();
    }

    private static void AppendNumber(ArrowBuilder builder, ReadOnlySpan<byte> number)
    {
        if (ArrowTypes.DigitsOf(builder.ArrowType) is var (precision, scale))
        {
            BigInteger unscaled = Scaled(number, scale);
            builder.AppendDecimal(
                BigInteger.Abs(unscaled) < BigInteger.Pow(10, precision) ? unscaled.ToByteArray() : throw new MisfitException());
        }
        else if (builder.ArrowType is Apache.Arrow.Types.IntegerType)
        {
            builder.AppendInteger(Int128.Parse(number, NumberStyles.Float, CultureInfo.InvariantCulture));
        }
        else if (builder.Type.Format is ['t', 'D' or 'i', _])
        {
            builder.AppendInterval(0, 0, (Int128)Scaled(number, 9));
        }
        else
        {
            builder.AppendReal(double.Parse(number, CultureInfo.InvariantCulture));
        }
    }

    /// <summary>A number times a power of ten, if that is whole.</summary>
    private static BigInteger Scaled(ReadOnlySpan<byte> number, int scale)
    {
        const int MaxExponent = 400;
        string[] parts = Encoding.ASCII.GetString(number).Split('e', 'E');
        long exponent = scale + (parts.Length > 1 ? long.Parse(parts[1], CultureInfo.InvariantCulture) : 0);
        return Math.Abs(exponent) <= MaxExponent
            ? BigInteger.Parse(Invariant($"{parts[0]}e{exponent}"), NumberStyles.Float, CultureInfo.InvariantCulture)
            : throw new MisfitException();
    }

    private static void AppendString(ArrowBuilder builder, ref Utf8JsonReader reader)
    {
        ReadOnlySpan<byte> text = reader.ValueSpan;
        if (reader.ValueIsEscaped)
        {
            byte[] plain = new byte[text.Length];
            text = plain.AsSpan(0, JsonText.Unescape(text, plain));
        }

        switch (builder.Type.Format)
        {
            case "u" or "U" or "vu":
                builder.AppendBytes(text);
                break;
            case ['w', ..] when builder.Type.Extension == FileType.UuidExtension:
                builder.AppendBytes(Guid.Parse(text).ToByteArray(bigEndian: true));
                break;
            case "z" or "Z" or "vz" or ['w', ..]:
                builder.AppendBytes((reader.ValueIsEscaped ? null : BinaryValues.FromHex(text)) is { } bytes ? bytes : text);
                break;
            case "L":
                AppendNumber(builder, text);
                break;
            case ['t', 't', _]:
                builder.AppendTime(TimeOfDay.Parse(Encoding.UTF8.GetString(text)) ?? throw new MisfitException());
                break;
            case ['t', 'd' or 's', ..]:
                builder.AppendTime(NanosecondsOf(Encoding.UTF8.GetString(text)));
                break;
            default:
                double word = NumberText.Word(text) ?? throw new MisfitException();
                // .NET's own NaN has its sign set, which other tools would show.
                builder.AppendReal(double.IsNaN(word) ? Math.CopySign(word, 1) : word);
                break;
        }
    }

    private static Int128 NanosecondsOf(string text)
    {
        if (FromEpoch().Match(text) is { Success: true, Groups: var far })
        {
            long unit = far[2].Value == "days" ? TimeOfDay.NanosecondsPerDay : TimeOfDay.NanosecondsPerMicrosecond;
            return Int128.Parse(far[1].Value, CultureInfo.InvariantCulture) * unit;
        }

        const int DateLength = 10;
        if (text.Length > DateLength && TimeOfDay.Parse(text[(DateLength + 1)..]) is { } time
            && DateOnly.TryParseExact(text[..DateLength], "O", CultureInfo.InvariantCulture, DateTimeStyles.None, out DateOnly date))
        {
            return ((Int128)Epoch.Days(date) * TimeOfDay.NanosecondsPerDay) + time;
        }

        DateTimeOffset instant = DateTimeOffset.ParseExact(
            text, ["yyyy-MM-dd", "yyyy-MM-dd'T'HH:mm:ss.FFFFFFFK", "yyyy-MM-dd HH:mm:ss.FFFFFFFK"], CultureInfo.InvariantCulture,
            DateTimeStyles.AssumeUniversal);
        return (Int128)(instant.UtcTicks - DateTime.UnixEpoch.Ticks) * TimeSpan.NanosecondsPerTick;
    }

    /// <summary>How a time outside the years 1 to 9999 is shown.</summary>
    [GeneratedRegex("^(-?[0-9]{1,19}) (days|microseconds) from 1970$")]
    private static partial Regex FromEpoch();
}
