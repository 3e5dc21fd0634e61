using System.Buffers;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Json;

/// <summary>A member of a JSON object.</summary>
internal readonly record struct Member(string Name, JsonElement Value)
{
    public static IEnumerable<Member> Of(JsonElement value) =>
        value.EnumerateObject().Select(property => new Member(Decode(JsonMarshal.GetRawUtf8PropertyName(property)), property.Value));

    /// <summary>Decodes the inside of a string. Unlike <see cref="JsonProperty.Name"/>, it takes half a surrogate pair.</summary>
    public static string Decode(ReadOnlySpan<byte> spelled)
    {
        byte[] plain = new byte[spelled.Length];
        return Encoding.UTF8.GetString(plain, 0, JsonText.Unescape(spelled, plain));
    }
}

/// <summary>A table that was found inside one JSON object.</summary>
/// <param name="Shape">How the object holds it, for the user.</param>
/// <param name="Rows">Each row's members.</param>
internal sealed record JsonTable(string Shape, IEnumerable<IEnumerable<Member>> Rows)
{
    /// <summary>The names of the object's members that are no part of the table.</summary>
    public IReadOnlyList<string> LeftOut { get; init; } = [];

    /// <summary>Whether nothing but their counts tells the rows from the columns.</summary>
    public bool MayBeTransposed { get; init; }

    /// <summary>Writes the rows as JSON Lines, a chunk at a time, so that they are typed as any other records are.</summary>
    public IEnumerable<Chunk> Cut(string file, int chunkBytes)
    {
        var text = new ArrayBufferWriter<byte>();
        long done = 0, count = 0;
        foreach (IEnumerable<Member> row in Rows)
        {
            Write(row, text);
            count++;
            if (text.WrittenCount >= chunkBytes)
            {
                yield return Take();
            }
        }

        if (count > done)
        {
            yield return Take();
        }

        Chunk Take()
        {
            byte[] buffer = ArrayPool<byte>.Shared.Rent(text.WrittenCount + TextChunk.Padding);
            text.WrittenSpan.CopyTo(buffer);
            var chunk = new TextChunk(buffer, text.WrittenCount, done + 1, file, isStrict: false);
            done = count;
            text.ResetWrittenCount();
            return new Chunk(() => new JsonRecords(chunk, JsonLayout.Lines, holdsObjects: true) { Unit = "record" }.Parse(false), 1);
        }
    }

    private static void Write(IEnumerable<Member> row, ArrayBufferWriter<byte> text)
    {
        text.Write("{"u8);
        foreach ((int place, Member member) in row.Index())
        {
            text.Write(place == 0 ? default : ","u8);
            JsonText.WriteString(Encoding.UTF8.GetBytes(member.Name), text);
            text.Write(":"u8);
            text.Write(JsonText.OnOneLine(JsonMarshal.GetRawUtf8Value(member.Value)));
        }

        text.Write("}\n"u8);
    }
}
