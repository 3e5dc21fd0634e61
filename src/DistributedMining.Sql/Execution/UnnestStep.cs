using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Functions;

namespace DistributedMining.Sql.Execution;

/// <summary>The pipeline's last outputs are lists. Each row is repeated for each position in them, with their elements as texts.</summary>
internal sealed record UnnestStep(Pipeline Pipeline, int ListCount) : MapStep(Pipeline)
{
    private const long BatchBytes = 4 << 20;

    public override Schema Schema => Expr.SchemaOf([.. Pipeline.Outputs[..^ListCount], .. Enumerable.Repeat(Expr.Text(""), ListCount)]);

    public override IEnumerable<Batch> Run(IEnumerable<Frame> shards, MemoryReservation memory) =>
        new ProjectStep(Pipeline).Run(shards, memory).SelectMany(batch => Unnest(batch, memory));

    private IEnumerable<Batch> Unnest(Batch batch, MemoryReservation memory)
    {
        Column[] kept = batch.Columns[..^ListCount];
        TextColumn[] lists = [.. batch.Columns[^ListCount..].Cast<TextColumn>()];
        memory.GrowTo((2 * batch.ByteCount) + (3 * BatchBytes));
        (List<int> rows, TextBuilder[] elements, long bytes) = ([], NewBuilders(), 0);
        for (int row = 0; row < batch.RowCount; row++)
        {
            List<Range>[] places = Array.ConvertAll(lists, list => ListFunctions.Elements(list[row]));
            long rowBytes = kept.Sum(column => column is TextColumn texts ? texts[row].Length : column.ByteCount / batch.RowCount)
                + (16L * batch.Schema.Count);
            for (int position = 0, count = places.Max(own => own.Count); position < count; position++)
            {
                rows.Add(row);
                bytes += rowBytes;
                for (int list = 0; list < lists.Length; list++)
                {
                    bytes += Append(elements[list], position < places[list].Count ? lists[list][row][places[list][position]] : "null"u8);
                }

                if (bytes >= BatchBytes)
                {
                    yield return Build();
                    (rows, elements, bytes) = ([], NewBuilders(), 0);
                }
            }
        }

        yield return Build();

        TextBuilder[] NewBuilders() => Array.ConvertAll(lists, _ => new TextBuilder());

        Batch Build() =>
            new(Schema, [.. kept.Select(column => column.Take([.. rows])), .. elements.Select(each => each.Build())], rows.Count);
    }

    private static int Append(TextBuilder texts, ReadOnlySpan<byte> element)
    {
        if (ListFunctions.TryGetText(element, out ReadOnlySpan<byte> text))
        {
            texts.Append(text);
        }
        else
        {
            texts.AppendNull();
        }

        return text.Length;
    }
}
