using System.Text;
using System.Text.Json;
using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Functions;

/// <summary>Finds a field inside JSON values. A path is a list of steps, each a key or a position from 0.</summary>
internal static class JsonPath
{
    /// <summary>Gives a string without its quotes, JSON's null as NULL, and anything else as it is written.</summary>
    public const string AsText = "json text";

    public const string AsJson = "json value";

    /// <summary>Gives the <see cref="JsonKinds"/> of the value, or NULL.</summary>
    public const string KindOf = "json kind";

    public static readonly JsonReaderOptions AnyDepth = new() { MaxDepth = int.MaxValue };

    public static IEnumerable<Function> All() =>
        new[] { (Name: AsText, Type: DataType.Text), (Name: AsJson, Type: DataType.Json),
            (Name: KindOf, Type: DataType.Integer) }.Select(
            form => Function.ByRow(form.Name, [DataType.Json, DataType.Text], form.Type, Extract) with { IsVariadic = true });

    public static bool IsValid(ReadOnlySpan<byte> json)
    {
        try
        {
            var reader = new Utf8JsonReader(json, AnyDepth);
            return reader.Read() && reader.TrySkip() && !reader.Read();
        }
        catch (JsonException)
        {
            return false;
        }
    }

    private static void Extract(Values[] arguments, Values result, int i)
    {
        ReadOnlySpan<byte> json = arguments[0].Text(i);
        var reader = new Utf8JsonReader(json, AnyDepth);
        bool found = reader.Read();
        for (int step = 1; step < arguments.Length && found; step++)
        {
            found = Enter(ref reader, arguments[step].Text(i));
        }

        if (!found || reader.TokenType == JsonTokenType.Null)
        {
            result.SetNull(i);
        }
        else if (result.Type == DataType.Integer)
        {
            result.Output[i] = (long)(reader.TokenType switch
            {
                JsonTokenType.True or JsonTokenType.False => JsonKinds.Boolean,
                JsonTokenType.Number when reader.ValueSpan.ContainsAny(".eE"u8) => JsonKinds.Fraction,
                JsonTokenType.Number when reader.TryGetInt64(out _) => JsonKinds.Integer,
                JsonTokenType.Number or JsonTokenType.String => JsonKinds.Text,
                _ => JsonKinds.Nested,
            });
        }
        else if (reader.TokenType == JsonTokenType.String && result.Type == DataType.Text)
        {
            result.SetText(i, Unescape(ref reader));
        }
        else
        {
            int start = (int)reader.TokenStartIndex;
            reader.Skip();
            result.SetText(i, json[start..(int)reader.BytesConsumed]);
        }
    }

    public static ReadOnlySpan<byte> Unescape(scoped ref Utf8JsonReader reader)
    {
        try
        {
            return reader.ValueIsEscaped ? Encoding.UTF8.GetBytes(reader.GetString()!) : reader.ValueSpan;
        }
        catch (InvalidOperationException)
        {
            // Half a surrogate pair has no UTF-8 form, so such a string stays as it is written.
            return reader.ValueSpan;
        }
    }

    /// <summary>Moves to a member. As with columns, a key in another case will do when none matches exactly.</summary>
    private static bool Enter(ref Utf8JsonReader reader, ReadOnlySpan<byte> step)
    {
        if (reader.TokenType == JsonTokenType.StartArray && int.TryParse(step, NumberStyles.None, null, out int position))
        {
            for (int skipped = 0; reader.Read() && reader.TokenType != JsonTokenType.EndArray && skipped < position; skipped++)
            {
                reader.Skip();
            }

            return reader.TokenType != JsonTokenType.EndArray;
        }

        Utf8JsonReader near = default;
        bool isObject = reader.TokenType == JsonTokenType.StartObject;
        while (isObject && reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
        {
            ReadOnlySpan<byte> key = Unescape(ref reader);
            reader.Read();
            if (key.SequenceEqual(step))
            {
                return true;
            }

            near = near.TokenType == JsonTokenType.None && Ascii.EqualsIgnoreCase(key, step) ? reader : near;
            reader.Skip();
        }

        reader = near;
        return reader.TokenType != JsonTokenType.None;
    }
}

/// <summary>The kinds of value that a JSON field holds.</summary>
[Flags]
internal enum JsonKinds
{
    None = 0,
    Boolean = 1,
    Integer = 2,
    Fraction = 4,
    Text = 8,
    Nested = 16,
}
