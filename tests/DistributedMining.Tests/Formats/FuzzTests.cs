using System.Text;
using DistributedMining.Sql;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Tests.Formats;

/// <summary>Damages good files at random. Set DMINE_FUZZ_ROUNDS for a longer run; a failure names its round, which is its seed.</summary>
public class FuzzTests
{
    private const string Table =
        "Title\n\nid,name,price,day,at,ok,v\n1,\"a \"\"b\"\", c\",\"$1,234.50\",13/02/2024,2024-01-31T10:00:00.5+01:00,yes,\"[1,2]\"\n"
        + "2,é,-7e3,5 Jan 24,1/2/2024 3:04 PM,no,\"[3,4]\"\n3,,NA,,,,\n";

    private const string Records =
        "{\"a\":1,\"t\":\"x\\n\\ud83d\\ude00\",\"v\":[1,2.5],\"m\":{\"k\":[null,NaN]}}\n{\"a\":-2e3,\"t\":\"2024-01-01\",\"v\":[3,4]}\n";

    private static readonly byte[][] Tokens =
        [.. "\" \"\" \\ \\u , ; \t | \n \r # { } [ ] ( ) : - + . e % $ € 0 00 99999999999999999999 1e999 NaN sep= / T \0 \uFEFF '"
        .Split(' ').Append(" ").Select(Encoding.UTF8.GetBytes), [0xFF], [0xFF, 0xFF, 0xFF, 0x7F], [0xC2]];

    public static int Rounds { get; } = int.TryParse(Environment.GetEnvironmentVariable("DMINE_FUZZ_ROUNDS"), out int rounds)
        ? rounds
        : 600;

    [Theory]
    [InlineData("t.csv")]
    [InlineData("t.tsv")]
    [InlineData("t.txt")]
    [InlineData("t.cdt")]
    [InlineData("t.jsonl")]
    [InlineData("t.json")]
    [InlineData("t.npy")]
    [InlineData("t.fvecs")]
    [InlineData("t.csv.gz")]
    [InlineData("t.jsonl.zst")]
    [InlineData("t.csv.bz2")]
    [InlineData("t.csv.xz")]
    [InlineData("t.csv.zip")]
    [InlineData("t.npz")]
    [InlineData("t.vec")]
    [InlineData("t.libsvm")]
    [InlineData("t.parquet")]
    [InlineData("t.arrow")]
    [InlineData("t.xlsx")]
    public void A_damaged_file_is_read_or_refused(string name)
    {
        byte[] good = Good(name);
        Assert.True(Loaded.Bytes(good, name).RowCount > 0);
        Assert.All(Enumerable.Range(0, Rounds), round =>
        {
            var random = new Random(round);
            ReadOptions options = random.Next(8) switch
            {
                0 => new() { Types = new Dictionary<string, ColumnType> { ["*"] = (ColumnType)random.Next(8) } },
                1 => new() { PadRows = true, Decimal = ',', DateFormat = "%d/%m/%Y", Nulls = ["1"] },
                _ => new(),
            };
            long allocated = GC.GetAllocatedBytesForCurrentThread();
            try
            {
                Loaded table = Loaded.From([Loaded.File(name, Damage(good, random))], options, threads: 1);
                Assert.All(Encoding.UTF8.GetString(table.Export("t.jsonl")).Split('\n')[..^1], line =>
                    System.Text.Json.JsonDocument.Parse(line).Dispose());
            }
            catch (MiningException error)
            {
                Assert.Contains(error.Code, new[] { ErrorCodes.BadInput, ErrorCodes.Limit });
            }

            // Arrow reserves what a damaged header asks for, but never touches it.
            Assert.True(name == "t.arrow" || GC.GetAllocatedBytesForCurrentThread() - allocated < 256 << 20);
        });
    }

    [Theory]
    [InlineData("SELECT a, SUM(x) AS s FROM 't.csv' t JOIN u USING (a) WHERE d >= DATE '2024-01-01' GROUP BY 1 ORDER BY s DESC LIMIT 3")]
    [InlineData("CASE WHEN a LIKE 'x%' AND NOT x BETWEEN -1 AND 2e3 THEN upper(\"a\") || m.k ELSE CAST(x / 0 AS text) END /* c */")]
    [InlineData("x IN (1, 2.5, NULL) OR date_trunc('week', d) + INTERVAL 1 DAY > d::timestamp OR substr(a, 2, 1) = m->>'$.k[0]'")]
    public void Damaged_SQL_is_understood_or_refused(string good)
    {
        Loaded table = Loaded.Text("{\"a\":\"xy\",\"x\":1.5,\"d\":\"2024-01-31\",\"m\":{\"k\":[1]}}\n{}", "t.jsonl");
        Run(good);
        Assert.All(Enumerable.Range(0, 2 * Rounds), round =>
        {
            Exception failure = Record.Exception(
                () => Run(Encoding.UTF8.GetString(Damage(Encoding.UTF8.GetBytes(good), new Random(round)))));
            Assert.True(failure is null or MiningException { Code: not ErrorCodes.Internal }, failure?.ToString());
        });

        void Run(string sql) => _ = good.StartsWith("SELECT", StringComparison.Ordinal)
            ? SqlMistakeException.Locate(sql, () => QueryParser.Split(sql).ConvertAll(statement => QueryParser.ParseQuery(statement.Sql)))
            : (object)RowExpression.Bind(sql, table.Schema).Evaluate(column => table.Batches[0].Columns[column], table.RowCount);
    }

    /// <summary>Overwrites, inserts, deletes and repeats a few runs of bytes.</summary>
    internal static byte[] Damage(byte[] good, Random random)
    {
        List<byte> bytes = [.. good];
        bool keepsLength = random.Next(2) == 0;
        for (int edits = 1 + random.Next(5); edits > 0 && bytes.Count > 0; edits--)
        {
            int at = random.Next(bytes.Count), length = Math.Min(bytes.Count - at, 1 + random.Next(1 << random.Next(8)));
            byte[] token = Tokens[random.Next(Tokens.Length)];
            switch (random.Next(keepsLength ? 2 : 5))
            {
                case 0: bytes[at] = (byte)random.Next(256); break;
                case 1:
                    token.AsSpan(0, Math.Min(token.Length, bytes.Count - at))
                    .CopyTo(System.Runtime.InteropServices.CollectionsMarshal.AsSpan(bytes)[at..]); break;
                case 2: bytes.InsertRange(at, token); break;
                case 3: bytes.RemoveRange(at, length); break;
                default: bytes.InsertRange(random.Next(bytes.Count), bytes.GetRange(at, length)); break;
            }
        }

        return [.. bytes];
    }

    private static byte[] Good(string name) => name switch
    {
        "t.csv" => Encoding.UTF8.GetBytes(Table),
        "t.txt" => Encoding.Unicode.GetBytes("# x y z\n  1.5  2 \"a b\"\n 3  4   c\n"),
        "t.cdt" => "GID\tNAME\tGWEIGHT\tx\nAID\t\t\tA\nEWEIGHT\t\t\t1\ng\tn\t1\t0.5\n"u8.ToArray(),
        "t.jsonl" => Encoding.UTF8.GetBytes(Records),
        "t.json" => Encoding.UTF8.GetBytes($"[\n{Records.Replace("}\n{", "},\n{\n", StringComparison.Ordinal)}]"),
        "t.npy" => SampleFiles.Npy(">f4", "2, 2, 2", [1, 2, 3, 4, 5, 6, 7, 8], fortran: true),
        "t.csv.bz2" or "t.csv.xz" or "t.csv.zip" => PackedFiles.Pack(name.Split('.')[^1], Table),
        "t.npz" => PackedFiles.Zip(("x.npy", Good("t.npy")), ("y.npy", SampleFiles.Npy("<i4", "2,", [1, 2]))),
        "t.vec" => "2 3\nthe 0.5 -1e3 2 \né 1 2 nan \n"u8.ToArray(),
        "t.libsvm" => "+1 qid:1 1:0.5 7:2 # c\n-1 qid:2 3:1e-3\n"u8.ToArray(),
        "t.fvecs" => SampleFiles.Vecs("<f4", [1, 2], [3, 4]),
        "t.xlsx" => SampleFiles.Workbook(("S", [["a", "b", "c"], [1.5, new DateOnly(2024, 1, 1), true]])),
        _ => Loaded.From([Loaded.File("a.csv", Table), Loaded.File("b.jsonl", Records)]).Export(name),
    };
}
