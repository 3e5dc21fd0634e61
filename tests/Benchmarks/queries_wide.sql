-- Distinct counts
SELECT COUNT(DISTINCT visitor), COUNT(DISTINCT page) FROM requests;
SELECT city, COUNT(DISTINCT visitor) AS n, AVG(millis) FROM requests GROUP BY 1 ORDER BY n DESC, 1 LIMIT 10;
SELECT search, COUNT(DISTINCT ip) AS n FROM requests WHERE search <> '' GROUP BY 1 ORDER BY n DESC, 1 LIMIT 10;
-- Millions of groups
SELECT visitor, SUM(size) AS total, MIN(time) FROM requests GROUP BY 1 ORDER BY total DESC, 1 LIMIT 10;
SELECT ip, shop, COUNT(*) AS n, AVG(size) FROM requests GROUP BY 1, 2 ORDER BY n DESC, 1, 2 LIMIT 10;
SELECT page, COUNT(*) AS n FROM requests GROUP BY 1 ORDER BY n DESC, 1 LIMIT 10;
-- Patterns
SELECT client, COUNT(*) FROM requests WHERE page LIKE '%/cart/%9' AND origin NOT LIKE '%faq%' GROUP BY 1 ORDER BY 1;
SELECT regexp_extract(origin, '^\w+://([^.]+)', 1) AS host, COUNT(*) AS n FROM requests GROUP BY 1 ORDER BY n DESC, 1 LIMIT 10;
-- Times
SELECT strftime(date_trunc('hour', time), '%d %H') AS period, AVG(millis) FROM requests WHERE dayofweek(time) > 0 GROUP BY 1 ORDER BY 1;
-- Quantiles and moments
SELECT shop, QUANTILE_CONT(millis, 0.95), MEDIAN(size) FROM requests GROUP BY 1 ORDER BY 1 LIMIT 100;
SELECT split_part(page, '/', 4) AS area, corr(sqrt(size), millis), VARIANCE(millis) FROM requests GROUP BY 1 ORDER BY 1;
-- The top rows, and windows
SELECT id, page, origin FROM requests WHERE code = 404 ORDER BY millis DESC, id LIMIT 20;
SELECT city, shop, SUM(size) AS total FROM requests WHERE city < 100 GROUP BY 1, 2
QUALIFY rank() OVER (PARTITION BY city ORDER BY total DESC) = 1 ORDER BY 1, 2;
SELECT client, AVG(gap) FROM (SELECT client, id - lag(id) OVER (PARTITION BY ip % 500000 ORDER BY id) AS gap FROM requests)
GROUP BY 1 ORDER BY 1;
